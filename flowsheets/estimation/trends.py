"""Residuals that follow a condition, which says that the model does not describe the data."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from porewise.data.lab.experiments import Reading
from porewise.data.lab.study import Run
from porewise.models.solver.functions import Vector

from .inference import Inference

FEWEST_READINGS = 5
CHANCE = 0.005
"""Noise alone draws a given warning this often, at most."""

SMALLEST_TREND = 0.02
"""A trend that spans less of the measurements' size is no concern, however clear."""

_ADVICE = {
    "time": "The membrane may be fouling or compacting; this model is steady. Select a steady part with --rows.",
    "velocity": "The film does not follow the cross-flow as the data do.",
    "concentration": "The model's constants change with the concentration, or it lacks an effect of it.",
    "solute size": "The model's selectivity by size is not the membrane's.",
    "pressure": "Check the film and the osmotic pressure.",
    "flux": "Check the film, or try another membrane law.",
    "temperature": "The model's constants change with the temperature.",
}
_KEYS = {
    "velocity": "channel.velocity",
    "pressure": "operation.pressure",
    "flux": "operation.flux",
    "temperature": "feed.temperature",
}


def _circumstances(run: Run, reading: Reading, molar_masses: dict[str, float]) -> dict[str, float | None]:
    numbers, amounts = run.case.numbers(), run.case.feed.concentration or {}
    own = amounts.get(reading.solute or "") or sum(amounts.values())
    return {name: numbers.get(key) for name, key in _KEYS.items()} | {
        "time": reading.time if reading.elapsed is None else reading.elapsed,
        "concentration": own or run.case.feed.mass_fraction,
        "solute size": molar_masses.get(reading.solute or ""),
    }


def _trend(levels: Vector, residuals: Vector) -> tuple[float, Vector, bool]:
    """The chance of so good a line or parabola in the levels' ranks, its values, and whether it is a line."""
    ranks = stats.rankdata(levels, method="dense")
    best = (1.0, 0 * residuals, True)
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
    """For each kind of measurement, and each condition that its residuals follow."""
    estimator, study = inference.estimator, inference.estimator.study
    if estimator.is_exact(inference.iterate):
        return
    circumstances = []
    for run in study.runs:
        masses = {name: s.given.molar_mass or s.entry.molar_mass for name, s in run.case.feed_solutes().items()}
        circumstances += [_circumstances(run, reading, masses) for reading in run.readings]
    residuals = estimator.measured - inference.iterate.predicted
    for kind in study.kinds:
        for name, advice in _ADVICE.items():
            rows = [row for row in kind if circumstances[row][name] is not None]
            if len(rows) < FEWEST_READINGS:
                continue
            levels = np.array([circumstances[row][name] for row in rows], dtype=float)
            chance, curve, is_line = _trend(levels, residuals[rows])
            span = np.ptp(curve) / np.sqrt(np.mean(estimator.measured[rows] ** 2))
            if chance < CHANCE and span > SMALLEST_TREND:
                direction = "rise" if curve[levels.argmax()] > curve[levels.argmin()] else "fall"
                quantity = study.readings[rows[0]].quantity.replace("_", " ")
                yield (
                    f"The model does not describe the data: the residuals of the {quantity} trend with {name}. They "
                    f"{direction if is_line else 'bend'} by {100 * span:.0f} % of its size, so doubt the estimates and "
                    f"their errors. {advice}"
                )
