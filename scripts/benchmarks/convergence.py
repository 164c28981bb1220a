"""Cold starts at seeded random points of the envelope."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from porewise.data import Case, InputError, NoSolutionError
from porewise.data.cases.dotted_keys import flatten
from porewise.flowsheets.seam import build
from porewise.flowsheets.simulation import Simulation
from porewise.models.physics import water
from porewise.models.solver.continuation.compiled import Unexplained

from . import combined, envelope
from .optima import QUESTIONS, optima

MODELS = envelope.MODELS | combined.PLANTS
PLANTS = (*envelope.PLANTS, *combined.PLANTS)

MOST_KEPT = 20


def _is_physical(summary: dict[str, Any], case: Case) -> bool:
    thinning = water.viscosity(case.numbers().get("membrane.permeability_temperature", case.feed.temperature))
    permeability = summary.get("permeability") or case.number("membrane.permeability")
    water_flux = permeability * summary.get("pressure", case.numbers().get("operation.pressure", math.inf))
    limiting_flux = math.inf if case.duration else summary.get("limiting_flux", math.inf)
    water_flux *= thinning / water.viscosity(case.feed.temperature)
    numbers = {
        key: part for key, part in flatten(summary) if not key.startswith("warnings") and not isinstance(part, str)
    }
    shares = [part for key, part in numbers.items() if key.startswith(("yield", "purity", "gel_coverage"))]
    return (
        None not in numbers.values()
        and all(part > 0 for key, part in numbers.items() if key.split(".")[-1] in ("flux", "area"))
        and all(part <= 1 + 1e-9 for key, part in numbers.items() if "rejection" in key)
        and all(-1e-9 <= part <= 1 + 1e-9 for part in shares)
        and 0 < summary.get("retentate_pH", 7) < 14
        and summary.get("flux", 0) <= min(limiting_flux, 1.001 * water_flux)
    )


def _solves_from_above(simulation: Simulation, case: Case) -> bool:
    """A second opinion on a refusal: start at a high pressure, and come down to the case's."""
    values, key = simulation.values_of(case), "operation.pressure"
    if key not in values:
        return False
    try:
        z = simulation.cold(values | {key: 2e7})
    except (NoSolutionError, InputError):
        return False
    compiled = simulation.compiled
    return compiled.system.follow(z, simulation.slots({key: values[key]}), compiled.violation).arrived


def cold_starts(model: str, count: int, seed: int = 0) -> Iterator[tuple[str, str, Case]]:
    """Each draw's outcome and message. It is solved, infeasible (with a physical cause), failed or unphysical."""
    compiled: dict[str, Simulation] = {}
    for index in range(count):
        case = MODELS[model](np.random.default_rng([seed, index]))
        if (structure := case.structure()) not in compiled:
            if len(compiled) >= MOST_KEPT:
                del compiled[next(iter(compiled))]
            compiled[structure] = Simulation(build(case))
        simulation = compiled[structure]
        try:
            summary = simulation.summary(simulation.cold(simulation.values_of(case)), 0.0)
        except (NoSolutionError, InputError) as error:
            is_failure = isinstance(error, Unexplained) or _solves_from_above(simulation, case)
            yield "failed" if is_failure else "infeasible", str(error), case
        else:
            yield "solved" if _is_physical(summary, case) else "unphysical", "", case


def run(count: int, seed: int, models: Sequence[str] = ()) -> None:
    for model in models or (*MODELS, *QUESTIONS):
        draw = optima if model in QUESTIONS else cold_starts
        draws, times = [], [time.process_time()]
        for drawn in draw(model, max(count // 10, 1) if model in (*PLANTS, *QUESTIONS) else count, seed):
            draws.append(drawn)
            times.append(time.process_time())
        tally, seconds = Counter(outcome for outcome, *_ in draws), np.diff(times)
        counts = ", ".join(f"{tally[kind]} {kind}" for kind in ("solved", "infeasible", "failed", "unphysical"))
        slowest = ", ".join(f"{seconds[index]:.1f} s (draw {index})" for index in np.argsort(-seconds)[:3])
        print(f"{model}: {counts}; median {np.median(seconds):.2f} s; slowest {slowest}", flush=True)
        for index, (outcome, message, _) in enumerate(draws):
            if outcome in ("failed", "unphysical"):
                print(f"  draw {index} {outcome}: {message}", flush=True)
