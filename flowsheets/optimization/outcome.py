"""A case's optimum as a result, with what its limits cost and how much room it leaves."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from porewise.data.cases.case import Case
from porewise.data.cases.dotted_keys import columns_of
from porewise.data.cases.specification import Specification
from porewise.data.errors import NoSolutionError
from porewise.data.progress import report
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.optimization.neighbourhood import Neighbourhood

from ..results.result import Result
from ..simulation import finite
from ..uncertainty import Uncertainty
from .confidence import SafeDesign
from .optimizer import Optimizer

CURVE_POINTS = 40
NEAR = 0.01
"""The share of the goal that a point near the best gives up."""


def best_of(case: Specification, errors: Uncertainty | None = None, confidence: float = 0.5) -> Result:
    """With ``errors``, each requirement is to hold with that ``confidence``."""
    started = time.perf_counter()
    with PauseGC():  # All that is built here lives until the end.
        optimizer = Optimizer(case, uncertain=errors.keys if errors else ())
        best, goal = optimizer.optimum(optimizer.initialize()), optimizer.task.goal
        best, safety, warnings = SafeDesign(optimizer, errors, confidence).optimum(best) if errors else (best, {}, [])
        content = optimizer.with_ranges(optimizer.summary(best, started, goal), best.z) | safety
        content["warnings"] += warnings
        content["units"] = optimizer.units(goal)
        _add_limits_and_ranges(content, optimizer, best.z)
        is_drawn_now = len(optimizer.bounds) == 1 and not isinstance(case, Case)  # Its result cannot be solved again.
        curve = {"around_optimum": curve_around(optimizer, *content["optimum"].values())} if is_drawn_now else {}
        content |= optimizer.simulation.details(best.z)
        content["profiles"] |= curve
    return Result._of("optimize", optimizer.case.with_numbers(content["optimum"]), content)


def curve_around(optimizer: Optimizer, best: float) -> dict[str, list[Any]]:
    """The metrics over the range of the only decision, as columns. A level without a solution has no numbers."""
    ((key, (lower, upper)),), rows, z = optimizer.bounds.items(), [], None
    for level in sorted([*np.linspace(lower, upper, CURVE_POINTS).tolist(), best]):
        rows.append(row := {key: level, "meets_requirements": False})
        with suppress(NoSolutionError):
            z = optimizer.simulation.near(z, {key: level})
            row |= {name: finite(number) for name, number in optimizer.values(z).items() if name != key}
            row["meets_requirements"] = optimizer.meets(z, optimizer.required)
    return columns_of(rows)


def _add_limits_and_ranges(content: dict[str, Any], optimizer: Optimizer, z: Vector) -> None:
    compiled, task, case = optimizer.simulation.compiled, optimizer.task, optimizer.case
    posed = optimizer.with_objective(z, task.goal, task.maximize is not None)
    weight, free = float(posed[optimizer.weights].sum()), dict(zip(optimizer.slots, optimizer.bounds.values()))
    problem = compiled.problem(compiled.system, posed, free, optimizer.row_bounds(optimizer.required, z))
    around = Neighbourhood(compiled, optimizer.slots, problem)

    results, decisions = dict(zip(optimizer.rows, optimizer.metrics)), list(optimizer.bounds)
    content["limits"] = {}
    for limit in around.binding:
        value, multiplier = limit.value, limit.multiplier / weight
        if not limit.is_row:
            key = decisions[limit.index]
        elif limit.index in results:
            key = results[limit.index]
            content["units"][key] = optimizer.unit_of(key)
        elif (key := optimizer.equipment.get(limit.index, "")) in case.numbers():  # Its row is a share of the limit.
            value = float(case.number(key))
            multiplier, content["units"][key] = multiplier / value, case.number(key).unit
        else:
            continue
        is_equality = limit.is_row and len(set(optimizer.required.get(key, ()))) == 1
        side = "equal" if is_equality else "lower" if limit.is_lower else "upper"
        content["limits"][key] = {"side": side, "value": value, "multiplier": multiplier}
    if content["objective"]:
        report("Finding how far each decision can move")
        ranges = around.ranges(NEAR)
        content["near_best"] = {
            key: {"lower": ends[0], "upper": ends[1], "is_estimate": around.is_estimating}
            for key, ends in zip(decisions, ranges)
        }
