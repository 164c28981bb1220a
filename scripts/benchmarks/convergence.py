"""Cold starts at seeded random points of the envelope."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from porewise.data import Case, InputError, NoSolutionError, load_case
from porewise.data.cases.dotted_keys import flatten
from porewise.flowsheets.processes import make_flowsheet
from porewise.flowsheets.simulation import Simulation
from porewise.models.physics import water
from porewise.models.solver.compiled import UNEXPLAINED

SUGARS = [f"DP{n}" for n in range(1, 8)]
OPTIONS: list[dict[str, Any]] = [
    {"pore_liquid": "ideal", "staverman": True},
    {"pore_liquid": "ideal", "nonideal_pores": True},
    {"backflow": True},
]
Random = np.random.Generator


def _log_uniform(random: Random, lowest: float, highest: float) -> float:
    return math.exp(random.uniform(math.log(lowest), math.log(highest)))


def _syrup(random: Random, membrane: dict[str, Any], varied: bool = True) -> Case:
    """One in twenty is pure water."""
    changes = {
        "feed.mass_fraction": random.uniform(0, 0.5) * (random.random() > 0.05),
        "feed.temperature": f"{random.uniform(5, 70)} degC",
        "operation.pressure": f"{random.uniform(1, 60)} bar",
        "membrane": membrane | {"permeability": "2.5 L/(m^2*h*bar)", "permeability_temperature": "45 degC"},
        "optimize": None,
    }
    if varied:
        changes["physics.properties"] = random.choice(["published", "calibrated"])
        changes["channel.polarization"] = random.choice(["maxwell_stefan", "maxwell_stefan", "film", "none"])
    return load_case("fos", changes)


def _pores(random: Random, **options: Any) -> dict[str, Any]:
    radius = _log_uniform(random, 0.4, 5)
    spread = radius * random.uniform(0, 0.5) * (random.random() > 0.1)
    return {"model": "pore", "pore_radius": f"{radius} nm", "pore_radius_std": f"{spread} nm", **options}


def _black_box(random: Random, model: str) -> Case:
    passages = sorted((_log_uniform(random, 1e-3, 1) for _ in SUGARS), reverse=True)
    held = {name: 1 - passage for name, passage in zip(SUGARS, passages)}
    permeable = {"solute_permeability": {name: f"{5 * passage} um/s" for name, passage in zip(SUGARS, passages)}}
    keys = {
        "fixed": {"rejection": held},
        "solution_diffusion": permeable,
        "spiegler_kedem": permeable | {"reflection": held},
        "extended_pore": {"pore_radius": f"{_log_uniform(random, 0.4, 5)} nm"},
    }
    return _syrup(random, {"model": model, **keys[model]})  # type: ignore[dict-item]


def _protein(random: Random) -> Case:
    changes = {
        "feed.concentration.BSA": f"{_log_uniform(random, 0.1, 200)} g/L",
        "feed.concentration.NaCl": f"{_log_uniform(random, 5, 500)} mmol/L",
        "feed.pH": random.uniform(4.5, 8),
        "operation.pressure": f"{_log_uniform(random, 0.2, 20)} bar",
        "physics.donnan_basis": random.choice(["free_water", "solution"]),
    }
    return load_case("bsa", changes)


def _plant(random: Random, process: dict[str, Any]) -> Case:
    laws = random.choice(["published", "calibrated"])
    changes = {"process": process, "numerics.elements": 2, "physics.properties": laws}
    return _syrup(random, _pores(random), varied=False).updated(changes)


def _batch(random: Random) -> Case:
    steps = [{"concentrate": random.uniform(1, 5)}, {"diafilter": random.uniform(0, 5)}]
    return _plant(random, {"kind": "batch", "volume": "100 L", "area": "1 m^2", "steps": steps})


MODELS: dict[str, Callable[[Random], Case]] = {
    "pore": lambda random: _syrup(random, _pores(random, shape=random.choice(["sphere", "mean_radius", "capsule"]))),
    "pore_default": lambda random: MODELS["pore"](random).updated({"physics.properties": "calibrated"}),
    "pore_options": lambda random: _syrup(random, _pores(random, **OPTIONS[random.integers(len(OPTIONS))])),
    "spiegler_kedem": lambda random: _black_box(random, "spiegler_kedem"),
    "solution_diffusion": lambda random: _black_box(random, "solution_diffusion"),
    "extended_pore": lambda random: _black_box(random, "extended_pore"),
    "fixed": lambda random: _black_box(random, "fixed"),
    "retentive": _protein,
    "module": lambda r: _plant(r, {"kind": "module", "feed_flow": "150 kg/h", "recovery": r.uniform(0.02, 0.9)}),
    "batch": _batch,
}


def _is_physical(found: dict[str, Any], case: Case) -> bool:
    thinning = water.viscosity(case.numbers().get("membrane.permeability_temperature", case.feed.temperature))
    water_flux = case.number("membrane.permeability") * case.number("operation.pressure")
    water_flux *= thinning / water.viscosity(case.feed.temperature)
    numbers = {
        key: part for key, part in flatten(found) if not key.startswith("warnings") and not isinstance(part, str)
    }
    shares = [part for key, part in numbers.items() if key.startswith(("yield", "purity", "gel_coverage"))]
    return (
        None not in numbers.values()
        and all(part > 0 for key, part in numbers.items() if key.split(".")[-1] in ("flux", "area"))
        and all(part <= 1 + 1e-9 for key, part in numbers.items() if "rejection" in key)
        and all(-1e-9 <= part <= 1 + 1e-9 for part in shares)
        and found.get("flux", 0) <= found.get("limiting_flux", 1.001 * water_flux)
    )


def _solves_from_above(simulation: Simulation, case: Case) -> bool:
    """A second opinion on a refusal: start at a high pressure, and come down to the case's."""
    values, key = simulation.values_of(case), "operation.pressure"
    try:
        z = simulation.cold(values | {key: 2e7})
    except (NoSolutionError, InputError):
        return False
    compiled = simulation.compiled
    return compiled.system.follow(z, simulation.slots({key: values[key]}), compiled.objection).arrived


def cold_starts(model: str, count: int, seed: int = 0) -> Iterator[tuple[str, str, Case]]:
    """For each draw: solved, infeasible (refused with a physical cause), failed or unphysical; and the message."""
    compiled: dict[str, Simulation] = {}
    for index in range(count):
        case = MODELS[model](np.random.default_rng([seed, index]))
        if (structure := case.structure()) not in compiled:
            compiled[structure] = Simulation(make_flowsheet(case))
        simulation = compiled[structure]
        try:
            found = simulation.summary(simulation.cold(simulation.values_of(case)), 0.0)
        except (NoSolutionError, InputError) as error:
            is_failure = UNEXPLAINED in str(error) or _solves_from_above(simulation, case)
            yield "failed" if is_failure else "infeasible", str(error), case
        else:
            yield "solved" if _is_physical(found, case) else "unphysical", "", case


def run(count: int, seed: int) -> None:
    for model in MODELS:
        draws = list(cold_starts(model, max(count // 10, 1) if model in ("module", "batch") else count, seed))
        tally = Counter(outcome for outcome, *_ in draws)
        print(f"{model}: " + ", ".join(f"{tally[k]} {k}" for k in ("solved", "infeasible", "failed", "unphysical")))
        for index, (outcome, message, _) in enumerate(draws):
            if outcome in ("failed", "unphysical"):
                print(f"  draw {index} {outcome}: {message}", flush=True)
