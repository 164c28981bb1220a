"""A fit's tables: the residuals, the fitted curves with their bands, and the sum of squares around the estimate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from porewise.data.errors import InputError
from porewise.data.study.experiments import only_wavers
from porewise.data.study.study import Run, Study
from porewise.models.solver.compiler.functions import Vector

from .inference import Inference

CURVE_POINTS = 25
MOST_SERIES = 6
CONTOUR_POINTS, COARSE_POINTS, COARSE_FROM = 15, 7, 2000
"""A contour has so many points on each side; or fewer, where the experiments have more than so many unknowns."""

Rows = list[dict[str, Any]]


def _conditions(run: Run) -> dict[str, Any]:
    numbers = run.case.numbers()
    return {key: float(numbers[key]) if key in numbers else given for key, given in run.conditions.items()}


def condition_units(study: Study) -> dict[str, str]:
    return {key: run.case.number(key).unit for run in study.runs for key in run.conditions if key in run.case.numbers()}


def _spread(inference: Inference, slopes: Vector) -> list[float | None]:
    """The standard error of predictions."""
    if inference.variance is None:
        return [None] * len(slopes)
    return np.sqrt(np.maximum(np.einsum("ij,jk,ik->i", slopes, inference.covariance, slopes), 0)).tolist()


def _band(inference: Inference, predicted: float, error: float | None) -> dict[str, float | None]:
    ends = (None, None) if error is None else (predicted + side * inference.quantile * error for side in (-1, 1))
    return {"predicted": predicted, **dict(zip(("lower_95", "upper_95"), ends))}


def residual_rows(inference: Inference) -> Rows:
    estimator, iterate = inference.estimator, inference.iterate
    errors = _spread(inference, estimator.slopes(iterate))
    numbers = zip(iterate.predicted.tolist(), errors, estimator.residuals(iterate).tolist())
    return [
        {"source": reading.source, "row": reading.row, **_conditions(run)}
        | ({} if reading.time is None else {"time": reading.time})
        | ({} if reading.elapsed is None else {"time": reading.elapsed})
        | {"quantity": reading.quantity, "solute": reading.solute, "measured": float(reading.value)}
        | _band(inference, predicted, error)
        | {"residual": reading.value - predicted, "weighted_residual": weighted, "unit": reading.value.unit}
        for run in estimator.study.runs
        for reading, (predicted, error, weighted) in zip(run.readings, numbers)
    ]


def curve_rows(inference: Inference) -> Rows:
    """The fitted curves along the condition that the data vary most, for each set of the others.

    Its column comes first.
    """
    study = inference.estimator.study
    conditions = [_conditions(run) for run in study.runs]
    levels = {key: {own[key] for own in conditions if key in own} for key in condition_units(study)}
    held = {key for key in levels if only_wavers(key, levels[key])}
    axis = max(levels, key=lambda key: (key not in held and len(levels[key]) > 1, len(levels[key])), default="")
    series = defaultdict(list)
    for index, own in enumerate(conditions):
        if axis in own and study.runs[index].readings[0].time is None:
            others = (item for item in own.items() if item[0] not in (axis, *held))
            series[inference.estimator.models[index], *others].append(index)
    drawn = [sorted(runs, key=lambda run: conditions[run][axis]) for runs in series.values() if len(runs) > 1]
    return [row for runs in drawn for row in _curve(inference, axis, runs)] if len(drawn) <= MOST_SERIES else []


def _curve(inference: Inference, axis: str, members: Sequence[int]) -> Iterator[dict[str, Any]]:
    estimator, z = inference.estimator, inference.iterate.solutions[members[0]]
    model, runs = estimator.models[members[0]], [estimator.study.runs[member] for member in members]
    observables = dict.fromkeys(observable for run in runs for observable in run.observables)
    for level in np.linspace(runs[0].case.number(axis), runs[-1].case.number(axis), CURVE_POINTS).tolist():
        if (solution := model.simulation.compiled.move(z, model.simulation.slots({axis: level}))) is None:
            continue
        z = solution
        predicted, errors = model.simulation.extra(z).tolist(), _spread(inference, model.slopes(model.tangent(z)))
        for observable in observables:
            column = model.columns[observable]
            yield (
                {axis: level}
                | {key: given for key, given in _conditions(runs[0]).items() if key != axis}
                | {"quantity": observable.quantity, "solute": observable.solute}
                | _band(inference, predicted[column], errors[column])
                | {"unit": observable.unit}
            )


def contour_rows(inference: Inference, pair: Sequence[str]) -> Rows:
    """The other parameters stay at their estimates. ``joint_confidence`` is that of the region inside the contour."""
    estimator, keys = inference.estimator, inference.estimator.study.keys
    if len(set(pair)) != 2 or len(pair) != 2 or set(pair) - set(keys):
        raise InputError(f"A contour needs two different keys of fit.parameters: {', '.join(keys)}.")
    first, second = (keys.index(key) for key in pair)
    rows, iterate = [], inference.iterate
    for count, x in enumerate(_levels(inference, first)):
        for y in _levels(inference, second)[:: -1 if count % 2 else 1]:
            neighbour = estimator.moved(iterate, {first: x, second: y})
            misfit, iterate = estimator.misfit(neighbour) if neighbour else None, neighbour or iterate
            confidence = None
            if misfit is not None and inference.variance:
                rise = max(misfit - inference.misfit, 0.0) / inference.variance
                confidence = float(stats.f.cdf(rise / 2, 2, inference.freedom or 1e9))
            rows.append({pair[0]: x, pair[1]: y, "sum_of_squares": misfit, "joint_confidence": confidence})
    return sorted(rows, key=lambda row: (row[pair[0]], row[pair[1]]))


def _levels(inference: Inference, index: int) -> list[float]:
    parameter, value = inference.estimator.parameters[index], float(inference.iterate.values[index])
    lowest, highest = parameter.box(value, 10)
    ends = [value + 1.8 * (end - value) for end in inference.intervals.get(index, ())] or parameter.box(value, 2)
    count = COARSE_POINTS if inference.estimator.stack.size > COARSE_FROM else CONTOUR_POINTS
    return np.linspace(max(ends[0], lowest), min(ends[1], highest), count).tolist()
