"""Every law with every film, feed, process and task: ``python -m porewise.scripts.combinations``.

It prints the manual's table of what works with what. The tests run the same cases.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from porewise.data import Case, InputError, load_case
from porewise.flowsheets import Result, fit, optimize, pareto, plan, predict, simulate, sweep
from porewise.models.properties.families import mixture_of
from porewise.models.registry import FILMS, LAWS, point_models

FEEDS = {
    "Neutral solutes": {"glucose": "20 g/L", "sucrose": "20 g/L"},
    "Salts": {"MgSO4": "10 mmol/L"},
    "Ions": {"Na": "20 mmol/L", "Cl": "10 mmol/L", "SO4": "5 mmol/L"},
    "Weak acids": {"lactate": "10 mmol/L", "Na": "10 mmol/L", "Cl": "5 mmol/L"},
    "Plain protein and fat": {"protein": "5 g/L", "fat": "1 g/L", "lactose": "20 g/L"},
    "Proteins": {"IgG": "5 g/L", "NaCl": "100 mmol/L"},
    "BSA with one salt": {"BSA": "5 g/L", "NaCl": "150 mmol/L"},
}
PROTEINS = {"IgG", "BSA", "protein"}
_ACIDITY = {"Weak acids": {"pH": 4}, "Proteins": {"protein_charge": -5}, "BSA with one salt": {"protein_charge": -5}}
_FOULING = {"model": "cake", "rate": "2 1/m"}
_PLANT = {"feed_flow": "100 kg/h"}
_STAGES = {"first": {"recovery": 0.2, "retentate": "second"}, "second": {"recovery": 0.2, "mixing": "well_mixed"}}
PROCESSES: dict[str, dict[str, Any]] = {
    "test cell": {},
    "test cell that fouls": {"operation.duration": "1 h", "fouling": _FOULING},
    "module": {"process": {"kind": "module", "recovery": 0.3} | _PLANT},
    "batch": {
        "process": {
            "kind": "batch",
            "volume": "10 L",
            "area": "1 m^2",
            "steps": [{"concentrate": 1.3, "diafilter": 0.5}],
        }
    },
    "cascade": {"process": {"kind": "cascade", "stages": _STAGES} | _PLANT},
}
PRESSURES = {"operation.pressure": ["9 bar", "12 bar"]}
PERMEABILITY = "membrane.permeability"


class Point(NamedTuple):
    feed: str
    law: str
    film: str


def _membrane(law: str, solutes: list[str], has_protein: bool) -> dict[str, Any]:
    passing = {"solute_permeability": dict.fromkeys(solutes, "2 um/s")}
    held = {name: 0.99 if name in PROTEINS else 0.0 if has_protein else 0.7 for name in solutes}
    tables: dict[str, dict[str, Any]] = {
        "pore": {"pore_radius": "3 nm" if has_protein else "0.7 nm"},
        "extended_pore": {"pore_radius": "0.7 nm"},
        "dspm_de": {"pore_radius": "0.6 nm", "charge_density": "-10 mol/m^3"},
        "solution_diffusion": passing,
        "spiegler_kedem": passing | {"reflection": dict.fromkeys(solutes, 0.9)},
        "fixed": {"rejection": held},
        "retentive": {},
    }
    return {"model": law, "permeability": "1 L/(m^2*h*bar)"} | tables[law]


def case_of(point: Point, process: str = "test cell") -> Case:
    """A mild case on coarse meshes."""
    amounts = FEEDS[point.feed]
    has_protein = bool(PROTEINS & set(amounts))
    layer = {"outlet_film_thickness": "40 um"} if "BSA" in amounts else {"film_thickness": "30 um"}
    table = {
        "feed": {"temperature": "25 degC", "concentration": amounts} | _ACIDITY.get(point.feed, {}),
        "membrane": _membrane(point.law, [name for name in amounts if name != "fat"], has_protein),
        "channel": {"polarization": point.film} | ({} if point.film == "none" else layer),
        "operation": {"pressure": "10 bar"},
        "numerics": {"film_elements": 1, "pore_elements": 2, "channel_elements": 1, "elements": 1},
    }
    return load_case(table, PROCESSES[process])


def points() -> Iterator[Point]:
    return itertools.starmap(Point, itertools.product(FEEDS, LAWS, FILMS))


def is_claimed(point: Point) -> bool:
    """Whether a combination should work, by what the law and the film declare."""
    try:
        case = case_of(point)
        assert case.membrane is not None
        point_models(mixture_of(case), case.membrane, case.channel, case.numerics)
    except InputError:
        return False
    return True


def pace_of(case: Case) -> str:
    """A result that every case of this process has, and that follows the pressure."""
    return {"batch": "duration", "cascade": "area"}.get(case.process.kind, "flux")


def _asked(case: Case) -> Case:
    goal = pace_of(case)
    return case.updated({"optimize": {"maximize" if goal == "flux" else "minimize": goal, "vary": PRESSURES}})


def _measured(case: Case) -> Case:
    """The permeability from a flux; or, where a process has none at its end, the feed from the product."""
    if pace_of(case) == "flux":
        task = {"parameters": [PERMEABILITY], "errors": {"flux": "1 %"}}
    else:
        key = f"feed.concentration.{next(iter(case.feed.amounts))}"
        task = {"parameters": [key], "errors": {"retentate_concentration": "1 %"}}
    changes = {"fit": task, "plan": {"choose": PRESSURES}}
    return case.updated(changes | ({"feed.balance_with": "Cl"} if "Cl" in case.feed.amounts else {}))


def _fit(case: Case) -> Result:
    """Fit a parameter to the case's own prediction, from a start that is a tenth off."""
    case, solute = _measured(case), next(iter(case.feed.amounts))
    result = simulate(case)
    assert case.fit is not None
    row = {"pressure (bar)": 10.0} | ({"time (s)": float(case.duration)} if case.duration else {})
    if pace_of(case) == "flux":
        row["flux (m/s)"] = result["flux"]
    else:
        row[f"{solute} retentate concentration (kg/m3)"] = result["retentate_concentration"][solute]
    (key,) = case.fit.parameters
    return fit(case.with_numbers({key: 1.1 * case.number(key)}), pd.DataFrame([row]))


def _layout(case: Case) -> Result:
    return optimize(
        _asked(case),
        {
            "optimize.minimize": "area",
            "optimize.maximize": None,
            "optimize.layout.stages": 1,
            "optimize.subject_to.recovery.min": 0.2,
        },
    )


TASKS: dict[str, Callable[[Case], Result]] = {
    "simulate": simulate,
    "sweep": lambda case: sweep(case, PRESSURES),
    "optimize": lambda case: optimize(_asked(case)),
    "pareto": lambda case: pareto(_asked(case), between=(pace_of(case), "feed_mass_fraction"), points=2),
    "fit": _fit,
    "predict": lambda case: predict(_fit(case), samples=20),
    "plan": lambda case: plan(_measured(case), experiments=1),
    "layout": _layout,
}


def takes(process: str, task: str) -> bool:
    return task != "layout" or process in ("module", "cascade")


def table() -> str:
    """The table in Markdown."""
    rows = [["`membrane.model`", *FEEDS], ["---"] * (len(FEEDS) + 1)]
    for law in LAWS:
        films = [[film for film in FILMS if is_claimed(Point(feed, law, film))] for feed in FEEDS]
        cells = ["every film" if len(own) == len(FILMS) else ", ".join(f"`{film}`" for film in own) for own in films]
        rows.append([f"`{law}`", *(cell or "refused" for cell in cells)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(table(), end="")
