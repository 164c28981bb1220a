"""Profile-likelihood intervals: over which the sum of squares, with all else refitted, rises by less than t^2 s^2."""

import math
from contextlib import suppress

import numpy as np

from porewise.data.errors import NoSolutionError

from .estimator import Estimator, Iterate
from .inference import Inference
from .search import settle

FARTHEST = 100.0
"""An interval that reaches beyond this factor from the estimate is open."""

PROFILE_STEPS = 14


class BetterFit(Exception):
    """A profile came across a lower sum of squares, so the fit was a local one."""

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate


class Profile:
    """The sum of squares along one parameter."""

    def __init__(self, inference: Inference, index: int, std_error: float) -> None:
        self._inference, self._estimator, self._index = inference, inference.estimator, index
        self._parameter = inference.estimator.parameters[index]
        self._value = float(inference.iterate.values[index])
        self._quantile = inference.quantiles[index] * float(inference.widening[index])
        self._half_width = inference.quantiles[index] * std_error

    def ends(self) -> tuple[float | None, float | None]:
        """None where the data set no limit."""
        if self._half_width < 1e-5 * self._parameter.size(self._value):
            return self._value - self._half_width, self._value + self._half_width
        lowest, highest = self._parameter.box(self._value, FARTHEST)
        return self._end_towards(lowest), self._end_towards(highest)

    def _end_towards(self, limit: float) -> float | None:
        """Newton's steps, or else secants, on the signed root of the rise, which is linear in a linear model."""
        parameter, value = self._parameter, self._value
        size = parameter.size(value)
        span = math.log(limit / value) if parameter.open_lower else (limit - value) / size

        def at(share: float) -> float:
            inside = value * math.exp(share * span) if parameter.open_lower else value + share * span * size
            return limit if share == 1 else inside

        near = self._inference.iterate
        inner, inner_root = 0.0, 0.0
        outer, outer_root = math.inf, math.inf
        share = min(self._half_width / (size * abs(span) or 1e-300), 0.25 if parameter.open_lower else 1.0)
        for _ in range(PROFILE_STEPS):
            refitted = self._refit(near, at(share))
            root = math.inf if refitted is None else self._root(refitted) / self._quantile
            pace = span * (at(share) if parameter.open_lower else size)
            ahead = (
                share + (1 - root) / (pace * self._slope(refitted) / self._quantile) if refitted and root else math.nan
            )
            if abs(root - 1) < 1e-2 and abs(ahead - share) < 0.05 * share:
                return at(min(ahead, 1.0))
            if abs(root - 1) < 2e-3:
                return at(min(share / root, 1.0))
            if refitted is not None and root < 1:
                near, inner, inner_root = refitted, share, root
            else:
                outer, outer_root = share, root
            if inner == 1:
                is_bound = limit in (parameter.lower, parameter.upper) and parameter.start.kind.admits(limit)
                return limit if is_bound else None
            if refitted is not None and abs(root - 1) < 0.5 and inner < ahead < min(outer, 2 * share, 1.0):
                near, share = refitted, ahead
            elif outer == math.inf:
                share = min(share / max(root, 0.3), 1.0)
            elif outer_root == math.inf:
                share = (inner + outer) / 2
            else:
                share = inner + min(max((1 - inner_root) / (outer_root - inner_root), 0.1), 0.99) * (outer - inner)
        return at(share) if outer_root < math.inf else None

    def _refit(self, near: Iterate, value: float) -> Iterate | None:
        """The other parameters start from where the linear theory expects them, if the model has a solution there."""
        estimator, index, covariance = self._estimator, self._index, self._inference.covariance
        expected = near.values + covariance[index] / covariance[index, index] * (value - near.values[index])
        along = {i: float(np.clip(expected[i], *p.box(near.values[i], 2))) for i, p in enumerate(estimator.parameters)}
        for changes in (along, {}) if len(along) > 1 else ({},):
            if (start := estimator.moved(near, changes | {index: value})) is not None:
                with suppress(NoSolutionError):
                    return estimator.best(start, {index}, is_rough=True)
        return None

    def _slope(self, iterate: Iterate) -> float:
        """The derivative of the root. The other parameters are at their best, so their own changes add nothing."""
        influence = self._estimator.slopes(iterate)[:, self._index] / self._estimator.scales
        slope = -float(influence @ self._estimator.residuals(iterate))
        return slope / ((self._inference.variance or 1.0) * self._root(iterate)) or math.nan

    def _root(self, iterate: Iterate) -> float:
        rise = (self._estimator.misfit(iterate) - self._inference.misfit) / (self._inference.variance or 1.0)
        if rise < -0.05:
            raise BetterFit(iterate)
        return math.sqrt(max(rise, 0.0))


def _add_intervals(inference: Inference) -> None:
    for index, parameter in enumerate(inference.estimator.parameters):
        if (error := inference.std_error(index)) is None:
            continue
        lower, upper = Profile(inference, index, error).ends()
        if lower is None or upper is None or (lower, upper) == (parameter.lower, parameter.upper):
            sides = [name for name, end in (("lower", lower), ("upper", upper)) if end is None] or ["narrower"]
            inference.notes[index] = f"not determined: the data set no {' or '.join(sides)} limit"
        else:
            inference.intervals[index] = [lower, upper]


def infer(estimator: Estimator, iterate: Iterate) -> Inference:
    """The inference from a best fit, with intervals. Where a profile finds a better fit, it starts again from there."""
    for _ in range(5):
        inference = Inference(estimator, iterate)
        try:
            _add_intervals(inference)
        except BetterFit as better:
            iterate = settle(estimator, better.iterate)
        else:
            return inference
    raise NoSolutionError(
        "The fit has no best point: it keeps improving as some parameters grow or shrink together. Give fit.bounds, or "
        "estimate fewer parameters."
    )
