"""Solving a run of points. Flowsheets do not pickle, so a worker gets cases, and compiles each structure once."""

import json
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from porewise.data.case import Case
from porewise.data.errors import InputError, NoSolutionError
from porewise.models.solver.program import Vector

from ..optimization import Optimizer
from ..simulation import Simulation, make_sheet

KEPT_STRUCTURES = 8

_compiled: dict[str, Any] = {}
_lock = threading.Lock()
"""Neither Pyomo nor a compiled program's buffers are safe across threads."""


@dataclass(frozen=True)
class Chunk:
    """Points, each as its index, its inputs in SI units, and the same as changes to the case.

    The first starts from cold and each other from the one before. So no result depends on who solved which chunk.
    """

    table: dict[str, Any]
    name: str
    task: str
    points: list[tuple[int, dict[str, Any], dict[str, Any]]]


def _solver_for(case: Case, task: str) -> Any:
    starts = [case.numbers().get(key) for key in case.optimize.vary] if task == "optimize" and case.optimize else None
    identity = f"{case.structure()} {starts}"
    if identity not in _compiled:
        if len(_compiled) >= KEPT_STRUCTURES:
            del _compiled[next(iter(_compiled))]
        _compiled[identity] = Optimizer(case) if task == "optimize" else Simulation(make_sheet(case))
    return _compiled[identity]


def _solve(case: Case, task: str, last: dict[Simulation, Vector]) -> dict[str, Any]:
    solver = _solver_for(case, task)
    started, simulation = time.perf_counter(), solver.simulation if task == "optimize" else solver
    simulation.compiled.iterations = 0
    if task == "optimize":
        return solver.summary(solver.optimum(solver.initialize(simulation.values_of(case))), started, solver.task.goal)
    last[simulation] = simulation.near(last.get(simulation), simulation.values_of(case))
    return simulation.summary(last[simulation], started)


def solve_points(chunk: Chunk) -> Iterator[tuple[int, str]]:
    """Each point's index, and the point as a line of JSON."""
    base, last = Case.from_table(chunk.table, chunk.name), dict[Simulation, Vector]()
    for index, inputs, changes in chunk.points:
        try:
            with _lock:
                status, result = "ok", _solve(base.specified(changes), chunk.task, last)
        except (InputError, NoSolutionError) as error:
            status, result = str(error).removeprefix(f"{chunk.name}: "), None
        yield index, json.dumps({"inputs": inputs, "status": status, "result": result}, separators=(",", ":"))


def solve_chunk(chunk: Chunk) -> list[tuple[int, str]]:
    return list(solve_points(chunk))


def describe(case: Case, task: str) -> dict[str, Any]:
    """What all points share: the citations, and the units of what an optimizer finds."""
    with _lock:
        solver = _solver_for(case, task)
    if task == "simulate":
        return {"citations": solver.sheet.citations(), "units": {}}
    goal = solver.task.goal
    return {"citations": solver.simulation.sheet.citations(), "units": solver.units(goal), "goal": goal}
