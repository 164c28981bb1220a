"""Time and memory at ten times the size, each in a fresh process. Needs Linux or macOS."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from porewise.flowsheets import fit, simulate, sweep

from ..report import write_report
from .release_jobs import peak_megabytes


def _fit(experiments: int) -> None:
    bars = np.linspace(5, 30, experiments)
    points = sweep("fos", {"operation.pressure": [f"{bar} bar" for bar in bars]})["points"]
    data = pd.DataFrame([point["result"]["observed_rejection"] for point in points])
    data = (data + np.random.default_rng(0).normal(0, 0.003, data.shape)).assign(**{"pressure (bar)": bars})
    fit(
        "fos",
        data,
        {"membrane.pore_radius": "1.6 nm", "fit.parameters": ["membrane.pore_radius", "membrane.pore_radius_std"]},
    )


def _on_mesh(example: str, changes: dict[str, Any], elements: int) -> None:
    simulate(example, changes | {"numerics.elements": elements})


def _solutes(case: dict[str, Any], table: dict[str, Any], count: int) -> None:
    """The case's own first solute counts among them."""
    solutes = {f"solute_{number}": table for number in range(1, count)}
    simulate(case | {"solutes": solutes}, {f"feed.concentration.{name}": f"{20 / count} g/L" for name in solutes})


def _stages(case: dict[str, Any], count: int) -> None:
    """In a row, which together recover about a tenth of the feed."""
    names = [f"stage_{number}" for number in range(count)]
    stages = {name: {"recovery": 0.1 / count, "retentate": to} for name, to in pairwise([*names, "retentate"])}
    simulate(case | {"process": {"kind": "cascade", "feed_flow": "1 m^3/h", "stages": stages}})


def _steps(case: dict[str, Any], count: int) -> None:
    batch = {"kind": "batch", "volume": "100 L", "area": "5 m^2", "steps": [{"diafilter": 2 / count}] * count}
    simulate(case | {"process": batch})


def _sweep(points: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        vary = {"operation.pressure": "10 bar:30 bar:100", "feed.mass_fraction": f"0.01:0.35:{points // 100}"}
        write_report(sweep("fos", vary, out=folder), folder)


AS_A_BATCH = {"process": {"kind": "batch", "volume": "100 L", "area": "5 m^2", "steps": [{"diafilter": 2}]}}
FOULING = {"fouling": {"model": "cake", "rate": "5 1/m", "run_time": "4 h"}}

MODULE = {"process": {"kind": "module", "feed_flow": "1 m^3/h", "recovery": 0.1}}
SPACER = {"velocity": "0.3 m/s", "spacer_height": "0.8 mm", "spacer_porosity": 0.9}
SUGARS = {
    "feed": {"temperature": "25 degC", "concentration": {"sucrose": "20 g/L"}},
    "membrane": {"model": "pore", "pore_radius": "0.8 nm", "permeability": "4 LMH/bar"},
    "channel": SPACER | {"polarization": "film"},
    "operation": {"pressure": "15 bar"},
}
PROTEINS = {
    "feed": {
        "temperature": "25 degC",
        "pH": 7,
        "concentration": {"BSA": "10 g/L", "NaCl": "50 mM", "phosphate": "9 mM"},
    },
    "membrane": {"model": "retentive", "permeability": "50 LMH/bar"},
    "channel": SPACER,
    "operation": {"pressure": "2 bar"},
}

WORK: dict[str, tuple[Callable[[int], Any], tuple[int, ...]]] = {
    "pores": (lambda pores: simulate("fos", {"numerics.pores": pores}), (24, 240)),
    "length elements": (partial(_on_mesh, "module", {}), (2, 20)),
    "length elements, with ions": (partial(_on_mesh, "softening", {}), (2, 20)),
    "time steps of a batch": (partial(_on_mesh, "diafiltration", {}), (2, 20)),
    "time steps of a batch, with ions": (partial(_on_mesh, "desalting", AS_A_BATCH), (2, 20)),
    "time steps, with fouling": (partial(_on_mesh, "fouling", {}), (2, 20)),
    "length elements, with fouling": (partial(_on_mesh, "module", FOULING), (2, 20)),
    "solutes": (partial(_solutes, SUGARS | MODULE, {"molar_mass": "300 g/mol"}), (4, 40)),
    "proteins": (partial(_solutes, PROTEINS | MODULE, {"molar_mass": "80 kDa", "charge": -10}), (1, 10)),
    "stages": (partial(_stages, SUGARS), (2, 20)),
    "stages, with a protein": (partial(_stages, PROTEINS), (2, 20)),
    "steps": (partial(_steps, SUGARS), (2, 20)),
    "steps, with a protein": (partial(_steps, PROTEINS), (2, 20)),
    "experiments": (_fit, (10, 100)),
    "sweep points": (_sweep, (100_000,)),
}


def _measure(name: str, size: int) -> tuple[float, float, float]:
    """Seconds, peak memory, and the part of that beyond the imports."""
    simulate("glucose")
    started, before = time.process_time(), peak_megabytes()
    WORK[name][0](size)
    return time.process_time() - started, peak_megabytes(), peak_megabytes() - before


def run(names: Sequence[str] = ()) -> None:
    for name in names or WORK:
        costs = []
        for size in WORK[name][1]:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                costs.append(cost := pool.submit(_measure, name, size).result())
            print(f"{name} {size}: {cost[0]:.1f} s, {cost[1]:.0f} MB peak, {cost[2]:.0f} MB beyond imports", flush=True)
        if len(costs) == 2:
            print(
                "  ratios: time {:.1f}, peak memory {:.1f}, beyond imports {:.1f}".format(
                    *np.divide(costs[1], costs[0])
                )
            )
