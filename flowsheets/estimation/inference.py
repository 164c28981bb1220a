"""What the data say about a best fit: standard errors, correlations, and what stays undetermined."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from porewise.data.study.parameters import WIDEST_SPREAD
from porewise.models.solver.compiler.functions import Vector

from .correlated import correlated_blocks
from .estimator import Estimator, Iterate
from .search import FEWEST_SPARE, leverages, negligible

CONFIDENCE = 0.95
NOTABLE_WIDENING = 1.5


def inverse_information(slopes: Vector, least: float, keys: Sequence[str]) -> tuple[Vector, dict[int, str], int]:
    """The inverse of the information over the directions in which weighted slopes exceed ``least``; with why a
    parameter is not seen, and the rank.
    """
    _, strengths, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
    rank, causes = int(np.sum(strengths > least)), {}
    mixed = directions[rank:].T @ directions[rank:]
    for index in np.flatnonzero(np.diag(mixed) > 1e-6).tolist():
        others = [keys[other] for other in np.flatnonzero(np.abs(mixed[index]) > 1e-6).tolist() if other != index]
        causes[index] = (
            f"the data cannot tell it from {', '.join(others)}"
            if others
            else "no measurement depends on it at this value"
        )
    seen = directions[:rank] / strengths[:rank, None]
    return seen.T @ seen, causes, rank


class Inference:
    """The linear theory of a best fit. ``confidence_intervals.infer`` adds the intervals.

    Attributes:
        variance: Of a weighted residual. None when there are no more readings than parameters.
        freedom: Its degrees of freedom; None when it rests on stated errors.
        quantile: Student's t for it. Where parameters differ in their degrees of freedom, these two are the worst.
        covariance: Of the parameters. Those on a bound have none, and redundant ones have one for their joint effect.
        notes: By parameter, why it has no error.
        blocks: The readings whose errors are correlated, with the covariance of their weighted residuals.
        widening: By parameter, the factor by which those change its error.
    """

    def __init__(self, estimator: Estimator, iterate: Iterate) -> None:
        self.estimator = estimator
        self.iterate = iterate
        self.misfit = estimator.misfit(iterate)
        self.warnings: list[str] = []
        self.notes = self._on_bounds()
        self.intervals: dict[int, list[float]] = {}
        inverse = self._inverse_information()
        self.variance, self.freedom = self._residual_variance()
        self.covariance = (self.variance or 0.0) * inverse
        freedoms = self._freedoms() if self.freedom else [math.inf] * len(iterate.values)
        self.quantiles: list[float] = stats.t.ppf((1 + CONFIDENCE) / 2, freedoms).tolist()
        if self.freedom is not None:
            self.freedom = min(freedoms)
        self.quantile = max(self.quantiles)
        self.blocks: list[tuple[list[int], Vector]] = []
        self.widening = np.ones(len(iterate.values))
        if self.variance and not estimator.is_exact(iterate):
            self._allow_for_correlation(inverse, self.variance)

    def _allow_for_correlation(self, inverse: Vector, variance: float) -> None:
        """The estimate stays that of least squares. Its covariance is G S G', with G its gain and S the readings'."""
        estimator, iterate = self.estimator, self.iterate
        self.blocks = list(
            correlated_blocks(estimator.study, estimator.relative_slopes(iterate), estimator.residuals(iterate))
        )
        gain, before = inverse @ (estimator.slopes(iterate) / estimator.scales[:, None]).T, np.diag(self.covariance)
        for rows, covariance in self.blocks:
            excess = covariance - variance * np.eye(len(rows))
            self.covariance = self.covariance + gain[:, rows] @ excess @ gain[:, rows].T
        self.widening = np.sqrt(np.divide(np.diag(self.covariance), before, self.widening, where=before > 0))
        if self.widening.max() > NOTABLE_WIDENING:
            self.warnings.append(
                "Readings that follow one another share their errors, as those of a running total do. The "
                f"parameters' errors allow for that, and are up to {self.widening.max():.1f} times as wide for it."
            )

    def _freedoms(self) -> list[float]:
        """Where each kind of measurement has its own variance, Welch and Satterthwaite's for each parameter."""
        estimator, pooled = self.estimator, self.freedom or 0
        if estimator.scales is estimator.study.scales:
            return [pooled] * len(self.iterate.values)
        influence = (estimator.slopes(self.iterate) / estimator.scales[:, None] @ self.covariance) ** 2 + 1e-300
        spare = 1 - leverages(estimator, self.iterate)
        shares = [
            (influence[rows].sum(axis=0) / influence.sum(axis=0), spare[rows].sum()) for rows in estimator.study.kinds
        ]
        inverse = sum(share**2 / (own if own > FEWEST_SPARE else pooled) for share, own in shares)
        return np.minimum(1 / inverse, pooled).tolist()

    def _on_bounds(self) -> dict[int, str]:
        estimator, values = self.estimator, self.iterate.values
        wide = estimator.too_wide(values, 0.999 * WIDEST_SPREAD)
        bounded = {}
        for index, parameter in enumerate(estimator.parameters):
            if values[index] == parameter.lower:
                bounded[index] = "on its lower bound"
            elif values[index] == parameter.upper or parameter.key in wide:
                bounded[index] = "on its upper bound"
        return bounded

    def _inverse_information(self) -> Vector:
        slopes, sizes = self.estimator.relative_slopes(self.iterate), self.estimator.sizes(self.iterate.values)
        slopes[:, list(self.notes)] = slopes[:, self.estimator.ignored(self.iterate)] = 0.0
        inverse, blind, self.rank = inverse_information(
            slopes, negligible(self.estimator, slopes), self.estimator.study.keys
        )
        self.notes = {index: f"not identifiable: {cause}" for index, cause in blind.items()} | self.notes
        return inverse * np.outer(sizes, sizes)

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
        """Warnings that name, of each kind of measurement, a reading so far off that the others' scatter gives it less
        than 1 in 200.
        """
        estimator, warnings = self.estimator, []
        spare = np.maximum(1 - leverages(estimator, self.iterate), 1e-9)
        squares = estimator.residuals(self.iterate) ** 2
        for rows in () if estimator.is_exact(self.iterate) else estimator.study.kinds:
            worst, freedom = max(rows, key=lambda row: squares[row] / spare[row]), spare[rows].sum() - 1
            own = squares[worst] / spare[worst]
            others = max(squares[rows].sum() - own, 1e-6 * own) / max(freedom, 1)
            if freedom > 1.5 and own and len(rows) * stats.f.sf(own / others, 1, freedom) < 0.005:
                reading = estimator.study.readings[worst]
                warnings.append(f"{reading.where}: its {reading.quantity} lies far off the fit. Check it; it was used.")
        return warnings

    def std_error(self, index: int) -> float | None:
        return None if self.variance is None or index in self.notes else math.sqrt(self.covariance[index, index])

    def table(self) -> dict[str, Any]:
        rows = {}
        for index, parameter in enumerate(self.estimator.parameters):
            interval = self.intervals.get(index)
            is_clipped = interval and {parameter.lower, parameter.upper} & set(interval)
            rows[parameter.key] = {
                "value": float(self.iterate.values[index]),
                "std_error": self.std_error(index),
                "interval": interval,
                "identifiable": index not in self.notes,
                "note": self.notes.get(index, "its interval ends at a bound" if is_clipped else ""),
            }
        return rows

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
        return {"covariance": covariance, "correlation": correlation, "information": self._information()}

    def _information(self) -> dict[str, Any]:
        """Fisher's, which even parameters without an error have. None if the scatter is not known."""
        keys, slopes = self.estimator.study.keys, self.estimator.slopes(self.iterate) / self.estimator.scales[:, None]
        if not self.variance:
            return {key: dict.fromkeys(keys) for key in keys}
        information = slopes.T @ slopes / (self.variance * self.widening.max() ** 2)
        return {key: dict(zip(keys, row)) for key, row in zip(keys, information.tolist())}

    def aicc(self) -> float | None:
        """Akaike's criterion for small samples. An unknown variance counts as one more parameter."""
        study = self.estimator.study
        points = len(study.readings)
        count = len(study.keys) if study.has_errors else len(study.keys) + 1
        if points <= count + 1:
            return None
        deviance = (
            self.misfit if study.has_errors else points * math.log(max(self.misfit, self.estimator.rounding) / points)
        )
        return deviance + 2 * count * points / (points - count - 1)
