"""Residuals that follow a condition, which says that the model does not describe the data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from porewise.data.cases.case import Case
from porewise.data.notices import Kind, Notice
from porewise.data.study.experiments import Reading, only_wavers
from porewise.data.study.study import Run
from porewise.models.solver.compiler.functions import Vector

from .inference import Inference

FEWEST_READINGS = 5
CHANCE = 0.005
"""Noise alone draws a given trend's warning this often, at most."""

BEYOND_NOISE = 0.1
"""Residuals of this share of the measurements' size, or of so many points of a rejection, are a misfit as such.

The likeliest trend is then named, if it accounts for ``LIKELY_SHARE`` of their squares.
"""

LIKELY_SHARE = 0.25

SMALLEST_TREND = 0.02
"""A trend that spans less of the measurements' size is no concern, however clear."""

_ADVICE = {
    "time": "The membrane may be fouling or compacting. Add or change [fouling], or select the rows of a steady part.",
    "velocity": "The film does not follow the cross-flow as the data do.",
    "concentration": "The model's constants change with the concentration, or it lacks an effect of it.",
    "concentration factor": "Select the rows near your plant's own factors, or fit another parameter too.",
    "solute size": "The model's selectivity by size is not the membrane's.",
    "pressure": "Check the film and the osmotic pressure.",
    "flux": "Check the film, or try another membrane law.",
    "temperature": "The model's constants change with the temperature.",
}
_KEYS = {
    "concentration factor": "process.steps.1.concentrate",
    "velocity": "channel.velocity",
    "pressure": "operation.pressure",
    "flux": "operation.flux",
    "temperature": "feed.temperature",
}


class Trend(NamedTuple):
    """``span`` is relative to the measurements' size, and ``share`` to the sum of squares."""

    name: str
    chance: float
    shape: str
    span: float
    share: float


def _circumstances(run: Run, reading: Reading) -> dict[str, float | None]:
    """Those of a process that was built by hand are the inputs that its data set."""
    numbers = run.case.numbers()
    if not isinstance(run.case, Case):
        return {key: numbers[key] for key in run.conditions}
    amounts, solute = run.case.feed.concentration or {}, run.case.feed_solutes().get(reading.solute or "")
    circumstances = {name: numbers.get(key) for name, key in _KEYS.items()} | {
        "time": reading.time if reading.elapsed is None else reading.elapsed,
        "concentration": amounts.get(reading.solute or "") or sum(amounts.values()) or run.case.feed.mass_fraction,
        "solute size": solute.molar_mass if solute and not solute.entry.ions else None,
    }
    return {name: circumstances[name] for name in _ADVICE}


def _advice(circumstance: str) -> str:
    return _ADVICE.get(circumstance, f"The model does not follow {circumstance} as the data do.")


def _trend(levels: Vector, residuals: Vector) -> tuple[float, Vector, bool]:
    """The chance of so good a line or parabola in the levels' ranks, its values, and whether it is a line."""
    ranks = stats.rankdata(levels, method="dense")
    best = (np.inf, 0 * residuals, True)
    for degree in (1, 2):
        spare = len(residuals) - degree - 2  # The fit has taken at least one more.
        if ranks.max() > degree and spare > 0:
            curve = np.polynomial.Polynomial.fit(ranks, residuals, degree)(ranks)
            explained, left = np.sum((curve - residuals.mean()) ** 2), np.sum((residuals - curve) ** 2)
            chance = 2 * float(stats.f.sf(explained / degree / max(left / spare, 1e-300), degree, spare))
            if chance < best[0] and (degree == 1 or best[0] >= CHANCE):
                best = chance, curve, degree == 1
    return best


def trend_warnings(inference: Inference) -> Iterator[str]:
    """A warning for each kind of measurement, and each condition that its residuals follow."""
    estimator, study = inference.estimator, inference.estimator.study
    if estimator.is_exact(inference.iterate):
        return
    circumstances = [_circumstances(run, reading) for run in study.runs for reading in run.readings]
    residuals = estimator.measured - inference.iterate.predicted
    for kind in study.kinds:
        quantity = study.readings[kind[0]].quantity.replace("_", " ")
        trends = list(_trends(kind, circumstances, residuals, estimator.measured))
        clear = [trend for trend in trends if trend.chance < CHANCE and trend.span > SMALLEST_TREND]
        misfit = Kind.REJECTION_MISFIT if study.readings[kind[0]].is_rejection else Kind.MISFIT
        for trend in clear:
            yield Notice(
                f"The model does not describe the data: the residuals of the {quantity} trend with {trend.name}. They "
                f"{trend.shape} by {100 * trend.span:.0f} % of its size, so doubt the estimates and their errors. "
                f"{_advice(trend.name)}",
                misfit,
            )
        stated = _rms(study.scales[kind]) if study.has_errors else 0.0
        if not clear and _is_beyond_noise([study.readings[row] for row in kind], residuals[kind], stated):
            yield Notice(_gross_misfit(quantity, trends), misfit)


def passage_warnings(inference: Inference) -> Iterator[str]:
    """Near 100 %, a rejection can be met within a few points while the permeate's concentration is far off."""
    estimator, worst = inference.estimator, dict[str | None, tuple[float, float]]()
    for reading, predicted in zip(estimator.study.readings, inference.iterate.predicted.tolist()):
        passed, expected = 1 - reading.value, 1 - predicted
        if reading.is_rejection and 0.015 < passed < 0.1 and expected < passed / 5:
            worst[reading.solute] = max(worst.get(reading.solute, (0.0, 0.0)), (passed, expected))
    for solute, (passed, expected) in worst.items():
        yield Notice(
            f"The model does not describe the passage of {solute}: {100 * passed:.1f} % was measured, and "
            f"{100 * expected:.2g} % is fitted. It will predict too pure a permeate.",
            Kind.REJECTION_MISFIT,
        )


def _trends(
    kind: Sequence[int], circumstances: list[dict[str, float | None]], residuals: Vector, measured: Vector
) -> Iterator[Trend]:
    for name in dict.fromkeys(name for row in kind for name in circumstances[row]):
        rows = [row for row in kind if circumstances[row].get(name) is not None]
        levels = np.array([circumstances[row][name] for row in rows], dtype=float)
        if len(rows) >= FEWEST_READINGS and not only_wavers(_KEYS.get(name, name), levels):
            chance, curve, is_line = _trend(levels, residuals[rows])
            direction = "rise" if curve[levels.argmax()] > curve[levels.argmin()] else "fall"
            span = np.ptp(curve) / _rms(measured[rows])
            share = np.var(curve) / _rms(residuals[rows]) ** 2
            yield Trend(name, chance, direction if is_line else "bend", span, share)


def independent_share(inference: Inference) -> float:
    """(1 - r) / (1 + r), where r is the correlation of each timed reading's residual with the one before."""
    study, residuals = inference.estimator.study, inference.estimator.residuals(inference.iterate)
    series = defaultdict(list)
    for run in study.runs:
        for reading, residual in zip(run.readings, residuals[run.rows]):
            if reading.time is not None:
                series[run.rows.start, reading.quantity, reading.solute].append((reading.time, residual))
    alike = sum(a[1] * b[1] for own in series.values() for a, b in pairwise(sorted(own)))
    correlation = max(alike / max(float(np.sum(residuals**2)), 1e-300), 0.0)
    return (1 - correlation) / (1 + correlation)


def _rms(values: Any) -> float:
    return max(float(np.sqrt(np.mean(np.square(values)))), 1e-100)


def _is_beyond_noise(readings: list[Reading], residuals: Vector, stated_error: float) -> bool:
    size = _rms([reading.value for reading in readings]) if readings[0].value.unit else 1.0
    noise = max(BEYOND_NOISE * size, 2 * stated_error)
    return len(readings) >= FEWEST_READINGS and _rms(residuals) > noise


def _gross_misfit(quantity: str, trends: list[Trend]) -> str:
    message = f"The model does not describe the data, or they scatter widely: it misses the {quantity} by over 10 %."
    best = max(trends, key=lambda trend: trend.share, default=None)
    if best is None or best.share < LIKELY_SHARE:
        return message
    return f"{message} The residuals seem to trend with {best.name}, though too few to prove it. {_advice(best.name)}"
