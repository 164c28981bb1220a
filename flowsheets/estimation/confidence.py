"""What the data say about a best fit: standard errors, profile-likelihood intervals, and what stays undetermined."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import stats

from porewise.data.errors import InputError, NoSolutionError
from porewise.models.solver.functions import Vector

from ..processes.base import WIDEST_SPREAD
from .estimator import Estimator, Iterate
from .search import FEWEST_SPARE, leverages, negligible, settle

CONFIDENCE = 0.95
FARTHEST = 100.0
"""An interval that reaches beyond this factor from the estimate is open."""

PROFILE_STEPS = 14


class BetterFit(Exception):
    """A profile came across a lower sum of squares, so the fit was a local one."""

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate


class Inference:
    """The linear theory is ready at once; ``profile`` then adds the intervals.

    Attributes:
        variance: Of a weighted residual. None when there are no more readings than parameters.
        freedom: Its degrees of freedom; None when it rests on stated errors.
        quantile: Student's t for it. Where parameters differ in their degrees of freedom, these two are the worst.
        covariance: Of the parameters. Those on a bound have none, and redundant ones have one for their joint effect.
        doubts: By parameter, why it has no error.
    """

    def __init__(self, estimator: Estimator, iterate: Iterate) -> None:
        self.estimator, self.iterate, self.misfit = estimator, iterate, estimator.misfit(iterate)
        self.warnings: list[str] = []
        self.doubts = self._on_bounds()
        self.intervals: dict[int, list[float]] = {}
        inverse = self._inverse_information()
        self.variance, self.freedom = self._residual_variance()
        self.covariance = (self.variance or 0.0) * inverse
        freedoms = self._freedoms() if self.freedom else [math.inf] * len(iterate.values)
        self._quantiles = stats.t.ppf((1 + CONFIDENCE) / 2, freedoms).tolist()
        self.freedom, self.quantile = self.freedom and min(freedoms), max(self._quantiles)

    def _freedoms(self) -> list[float]:
        """Where each kind of measurement has its own variance, Welch and Satterthwaite's for each parameter."""
        estimator, pooled = self.estimator, self.freedom or 0
        if estimator.scales is estimator.study.scales:
            return [pooled] * len(self.iterate.values)
        pulls = (estimator.slopes(self.iterate) / estimator.scales[:, None] @ self.covariance) ** 2 + 1e-300
        spare = 1 - leverages(estimator, self.iterate)
        shares = [(pulls[rows].sum(axis=0) / pulls.sum(axis=0), spare[rows].sum()) for rows in estimator.study.kinds]
        inverse = sum(share**2 / (own if own > FEWEST_SPARE else pooled) for share, own in shares)
        return np.minimum(1 / inverse, pooled).tolist()

    def _on_bounds(self) -> dict[int, str]:
        estimator, values = self.estimator, self.iterate.values
        wide = estimator.too_wide(values, 0.999 * WIDEST_SPREAD)
        found = {}
        for index, parameter in enumerate(estimator.parameters):
            if values[index] == parameter.lower:
                found[index] = "on its lower bound"
            elif values[index] == parameter.upper or parameter.key in wide:
                found[index] = "on its upper bound"
        return found

    def _inverse_information(self) -> Vector:
        slopes, sizes = self.estimator.relative_slopes(self.iterate), self.estimator.sizes(self.iterate.values)
        slopes[:, list(self.doubts)] = 0.0
        _, strengths, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
        self.rank = int(np.sum(strengths > negligible(self.estimator, slopes)))
        keys, blind = self.estimator.study.keys, directions[self.rank :]
        mixed = blind.T @ blind
        for index in set(np.flatnonzero(np.diag(mixed) > 1e-6).tolist()) - set(self.doubts):
            others = [keys[other] for other in np.flatnonzero(np.abs(mixed[index]) > 1e-6) if other != index]
            cause = f"the data cannot tell it from {', '.join(others)}" if others else "the predictions ignore it"
            self.doubts[index] = f"not identifiable: {cause}"
        seen = directions[: self.rank] / strengths[: self.rank, None] * sizes
        return seen.T @ seen

    def _residual_variance(self) -> tuple[float | None, float | None]:
        study = self.estimator.study
        freedom = len(study.readings) - self.rank
        if study.has_errors and not (freedom and stats.chi2.sf(self.misfit, freedom) < 1 - CONFIDENCE):
            return 1.0, None
        if not freedom:
            self.warnings.append("There are no more measurements than parameters, so there are no errors either.")
            return None, None
        if study.has_errors:
            self.warnings.append(
                f"The residuals are {math.sqrt(self.misfit / freedom):.3g} times the stated errors. The model or the "
                "errors are wrong; the parameters' errors are widened by that factor."
            )
        elif self.estimator.is_exact(self.iterate):
            self.warnings.append("The fit is exact, so its errors are only rounding. Give fit.errors for real ones.")
        return self.misfit / freedom, freedom

    def outliers(self) -> list[str]:
        """Of each kind of measurement, a reading so far off that the others' scatter gives it less than 1 in 200."""
        estimator, found = self.estimator, []
        spare = np.maximum(1 - leverages(estimator, self.iterate), 1e-9)
        squares = estimator.residuals(self.iterate) ** 2
        for rows in () if estimator.is_exact(self.iterate) else estimator.study.kinds:
            worst, freedom = max(rows, key=lambda row: squares[row] / spare[row]), spare[rows].sum() - 1
            own = squares[worst] / spare[worst]
            others = max(squares[rows].sum() - own, 1e-6 * own) / max(freedom, 1)
            if freedom > 1.5 and own and len(rows) * stats.f.sf(own / others, 1, freedom) < 0.005:
                reading = estimator.study.readings[worst]
                found.append(f"{reading.where}: its {reading.quantity} lies far off the fit. Check it; it was used.")
        return found

    def std_error(self, index: int) -> float | None:
        return None if self.variance is None or index in self.doubts else math.sqrt(self.covariance[index, index])

    def profile(self) -> None:
        """Intervals over which the sum of squares, with the other parameters refitted, rises by less than t^2 s^2."""
        for index, value in enumerate(self.iterate.values.tolist()):
            if (error := self.std_error(index)) is None:
                continue
            if self._quantiles[index] * error < 1e-5 * self.estimator.parameters[index].size(value):
                self.intervals[index] = [value - self._quantiles[index] * error, value + self._quantiles[index] * error]
                continue
            lower, upper = (self._end(index, side, error) for side in (-1, 1))
            parameter = self.estimator.parameters[index]
            if lower is None or upper is None or (lower, upper) == (parameter.lower, parameter.upper):
                sides = [name for name, end in (("lower", lower), ("upper", upper)) if end is None] or ["narrower"]
                self.doubts[index] = f"not determined: the data set no {' or '.join(sides)} limit"
            else:
                self.intervals[index] = [lower, upper]

    def _end(self, index: int, side: int, error: float) -> float | None:
        """Secant steps on the signed root of the rise, which is linear in a linear model."""
        parameter, value = self.estimator.parameters[index], float(self.iterate.values[index])
        limit, size = parameter.box(value, FARTHEST)[side > 0], parameter.size(value)
        span = math.log(limit / value) if parameter.open_lower else (limit - value) / size

        def at(share: float) -> float:
            inside = value * math.exp(share * span) if parameter.open_lower else value + share * span * size
            return limit if share == 1 else inside

        near, (inner, low), (outer, high) = self.iterate, (0.0, 0.0), (math.inf, math.inf)
        share = min(self._quantiles[index] * error / (size * abs(span)), 0.25 if parameter.open_lower else 1.0)
        for _ in range(PROFILE_STEPS):
            found = self._refit(near, index, at(share))
            root = math.inf if found is None else self._root(found) / self._quantiles[index]
            if abs(root - 1) < 2e-3:
                return at(min(share / root, 1.0))
            if found is not None and root < 1:
                near, inner, low = found, share, root
            else:
                outer, high = share, root
            if inner == 1:
                return (
                    limit
                    if limit in (parameter.lower, parameter.upper) and parameter.start.kind.admits(limit)
                    else None
                )
            if outer == math.inf:
                share = min(share / max(root, 0.3), 1.0)
            else:
                part = 0.5 if high == math.inf else min(max((1 - low) / (high - low), 0.1), 0.99)
                share = inner + part * (outer - inner)
        return at(share) if high < math.inf else None

    def _refit(self, near: Iterate, index: int, value: float) -> Iterate | None:
        """The other parameters start from where the linear theory expects them, if the model has a solution there."""
        estimator, step = self.estimator, value - near.values[index]
        expected = near.values + self.covariance[index] / self.covariance[index, index] * step
        along = {i: float(np.clip(expected[i], *p.box(near.values[i], 2))) for i, p in enumerate(estimator.parameters)}
        for changes in (along, {}) if len(along) > 1 else ({},):
            if (start := estimator.moved(near, changes | {index: value})) is not None:
                with suppress(NoSolutionError):
                    return estimator.best(start, {index})
        return None

    def _root(self, iterate: Iterate) -> float:
        rise = (self.estimator.misfit(iterate) - self.misfit) / (self.variance or 1.0)
        if rise < -0.05:
            raise BetterFit(iterate)
        return math.sqrt(max(rise, 0.0))

    def table(self) -> dict[str, Any]:
        found = {}
        for index, parameter in enumerate(self.estimator.parameters):
            interval = self.intervals.get(index)
            is_clipped = interval and {parameter.lower, parameter.upper} & set(interval)
            found[parameter.key] = {
                "value": float(self.iterate.values[index]),
                "std_error": self.std_error(index),
                "interval": interval,
                "identifiable": index not in self.doubts,
                "note": self.doubts.get(index, "its interval ends at a bound" if is_clipped else ""),
            }
        return found

    def matrices(self) -> dict[str, Any]:
        """By parameter and parameter; None where either has no error."""
        keys = self.estimator.study.keys
        errors = [self.std_error(index) for index in range(len(keys))]
        covariance: dict[str, Any] = {key: dict.fromkeys(keys) for key in keys}
        correlation: dict[str, Any] = {key: dict.fromkeys(keys) for key in keys}
        for i, j in np.ndindex(self.covariance.shape):
            if (first := errors[i]) is not None and (second := errors[j]) is not None:
                covariance[keys[i]][keys[j]] = entry = float(self.covariance[i, j])
                correlation[keys[i]][keys[j]] = entry / (first * second) if first * second else None
        return {"covariance": covariance, "correlation": correlation}

    def aicc(self) -> float | None:
        """Akaike's criterion for small samples. An unknown variance counts as one more parameter."""
        study = self.estimator.study
        points, count = len(study.readings), len(study.keys) + (not study.has_errors)
        if points <= count + 1:
            return None
        deviance = (
            self.misfit if study.has_errors else points * math.log(max(self.misfit, self.estimator.rounding) / points)
        )
        return deviance + 2 * count * points / (points - count - 1)


def infer(estimator: Estimator, iterate: Iterate) -> Inference:
    """With intervals. Where a profile finds a better fit, it starts again from there."""
    for _ in range(5):
        inference = Inference(estimator, iterate)
        try:
            inference.profile()
        except BetterFit as better:
            iterate = settle(estimator, better.iterate)
        else:
            return inference
    raise NoSolutionError("The sum of squares keeps falling along a valley. Give fit.bounds, or fewer parameters.")


def resample(inference: Inference, count: int, seed: int) -> list[Vector]:
    """The parameters refitted to the predictions plus noise: the stated errors, or else resampled residuals.

    Few residuals know their own size poorly, so each set is rescaled as Student's t would have it.
    """
    if inference.variance is None:
        raise InputError("A bootstrap needs more measurements than parameters, or stated errors.")
    estimator, iterate, found, random = inference.estimator, inference.iterate, [], np.random.default_rng(seed)
    residuals, scales, shape = estimator.residuals(iterate), estimator.scales, (count, len(iterate.predicted))
    if (freedom := inference.freedom) is None:
        noises = random.normal(size=shape)
    else:
        pool = (residuals - residuals.mean()) * math.sqrt(inference.variance) / (residuals.std() or 1.0)
        noises = random.choice(pool, shape) / np.sqrt(random.chisquare(freedom, (count, 1)) / freedom)
    try:
        for noise in noises:
            estimator.measured = iterate.predicted + noise * scales
            with suppress(NoSolutionError):
                found.append(settle(estimator, iterate).values)
    finally:
        estimator.measured = estimator.study.measured
    return found
