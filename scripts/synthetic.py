"""Writes the synthetic example data: ``python -m porewise.scripts.synthetic FOLDER``."""

import sys
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from porewise.data.files import write_atomically
from porewise.data.lab.files.clock import clock_text
from porewise.data.library.water import water_density
from porewise.flowsheets import simulate, sweep


class Recipe(NamedTuple):
    """``noise`` is the standard deviation: of a rejection in percentage points, or else of the flux in L/(m2 h)."""

    truth: dict[str, str]
    bars: tuple[float, ...]
    noise: float
    measures_flux: bool = False


RECIPES = {
    "pores": Recipe(
        {"membrane.pore_radius": "1.29 nm", "membrane.pore_radius_std": "0.17 nm"}, (2.5, 5, 7.5, 10, 12.5, 15, 20), 0.5
    ),
    "pore_theory": Recipe(
        {"membrane.pore_radius": "0.8 nm", "membrane.thickness_over_porosity": "2 um"}, (2, 4, 6, 10, 15, 20), 0.3
    ),
    "bsa_film": Recipe({"channel.outlet_film_thickness": "137 um"}, (0.5, 1, 2, 4, 6, 8, 10), 0.1, measures_flux=True),
}


def synthetic_data(example: str, seed: int = 0) -> pd.DataFrame:
    """An example simulated at its recipe's true values, plus normal noise."""
    truth, bars, noise, measures_flux = RECIPES[example]
    results = [
        point["result"] for point in sweep(example, {"operation.pressure": [f"{p} bar" for p in bars]}, truth)["points"]
    ]
    if measures_flux:
        table = pd.DataFrame({"flux (L/m2/h)": [3.6e6 * result["flux"] for result in results]})
    else:
        table = 100 * pd.DataFrame([result["observed_rejection"] for result in results]).add_suffix(" (%)")
    table = (table + np.random.default_rng(seed).normal(0, noise, table.shape)).round(2)
    table.insert(0, "pressure (bar)", bars)
    return table


LAB_BARS = (4, 8, 12, 16)
LAB_AREA = 42e-4
LAB_FEED = {"glucose": 2.0, "sucrose": 2.0}
LAB_TRUTH = "pore radius 0.7 nm and permeability 6 L/(m2 h bar)"
LAB_CASE = {
    "format": 2,
    "feed": {"temperature": "25 degC", "concentration": {name: f"{c} g/L" for name, c in LAB_FEED.items()}},
    "membrane": {"model": "pore", "pore_radius": "0.7 nm", "permeability": "6 L/(m^2*h*bar)"},
    "channel": {"polarization": "film", "mass_transfer_coefficient": "3e-5 m/s"},
}


def _lab_day() -> list[Any]:
    points = sweep(LAB_CASE, {"operation.pressure": [f"{p} bar" for p in LAB_BARS]})["points"]
    return [point["result"] for point in points]


def balance_log() -> str:
    """Five minutes at each pressure from 10:00, a row every 5 s. The beaker is knocked once, and emptied once."""
    noise, step = np.random.default_rng(0).normal, np.arange(240) // 60
    gains = 5e3 * LAB_AREA * water_density(298.15) * np.array([result["flux"] for result in _lab_day()])[step]
    grams = np.cumsum(gains) - gains
    grams[150:] -= grams[150]
    grams[[80, 81]] += [6.0, -2.5]
    grams += noise(0, 0.01, len(step))
    bars = np.array(LAB_BARS)[step] + noise(0, 0.02, len(step))
    rows = [f"{clock_text(36000 + 5 * i)},{p:.2f},{mass:.2f}\n" for i, (p, mass) in enumerate(zip(bars, grams))]
    return (
        f"# SYNTHETIC: a balance log of 42 cm2 with {LAB_TRUTH} plus noise.\nClock,TMP / bar,Balance / g\n"
        + "".join(rows)
    )


def concentration_sheet() -> str:
    """The same day's analyses, with 1 % of noise in the permeate's."""
    noise = np.random.default_rng(1).normal
    lines = [
        "# SYNTHETIC: the concentrations that go with balance_synthetic.csv.",
        "Temperature,25,degC",
        ",Feed (g/L),,Permeate (g/L),",
        "TMP (bar),glucose,sucrose,glucose,sucrose",
    ]
    for bar, result in zip(LAB_BARS, _lab_day()):
        permeate = [c * (1 - result["observed_rejection"][name]) * noise(1, 0.01) for name, c in LAB_FEED.items()]
        lines.append(",".join([str(bar), *(f"{c:.4f}" for c in (*LAB_FEED.values(), *permeate))]))
    return "\n".join(lines) + "\n"


def flux_decline() -> str:
    """The closed form of the cake law for the example ``fouling``, every 4 minutes, with noise of 0.5 L/(m2 h)."""
    minutes = np.arange(0, 121, 4)
    fluxes = 195 / np.sqrt(1 + 2 * 20 * 0.195 * minutes / 60) + np.random.default_rng(2).normal(0, 0.5, len(minutes))
    rows = "".join(f"{minute},{flux:.1f}\n" for minute, flux in zip(minutes, fluxes))
    return f"# SYNTHETIC: a cake that grows at 20 1/m from 195 L/(m2 h) plus noise.\ntime (min),flux (L/m2/h)\n{rows}"


SALTS_TRUTH = {
    "membrane.charge_density": "-25 mol/m^3",
    "membrane.pore_dielectric": 45,
    "membrane.thickness_over_porosity": "1.5 um",
    "membrane.permeability": "12 L/(m^2*h*bar)",
}


def water_log() -> str:
    """Four minutes of pure water at each of three pressures, a row every 10 s."""
    bars = np.repeat([4, 8, 12], 24)
    gains = 12 * bars * LAB_AREA * water_density(298.15) / 360
    grams = np.cumsum(gains) - gains + np.random.default_rng(3).normal(0, 0.01, len(bars))
    rows = "".join(f"{10 * row},{bar},{mass:.2f}\n" for row, (bar, mass) in enumerate(zip(bars, grams)))
    title = "# SYNTHETIC: a balance log of water on 42 cm2 at 12 L/(m2 h bar) plus noise."
    return f"{title}\nSolute,water\ntime (s),pressure (bar),mass (g)\n{rows}"


def salt_rejections() -> str:
    """The rejections of three salts, each alone at 10 mmol/L, with noise of 0.5 points."""
    noise, lines = np.random.default_rng(4).normal, ["salt,concentration (mmol/L),pressure (bar),rejection (%)"]
    for salt in ("NaCl", "MgCl2", "Na2SO4"):
        changes = SALTS_TRUTH | {"feed.concentration": {salt: "10 mmol/L"}}
        for point in sweep("salts", {"operation.pressure": "4 bar:12 bar:3"}, changes)["points"]:
            bar, rejection = point["result"]["pressure"] / 1e5, point["result"]["observed_rejection"][salt]
            lines.append(f"{salt},10,{bar:g},{100 * rejection + noise(0, 0.5):.1f}")
    title = "# SYNTHETIC: salts with a charge of -25 mol/m3 and a dielectric constant of 45 over 1.5 um plus noise."
    return "\n".join([title, *lines, ""])


PILOT_TRUTH = {"membrane.pore_radius": "1.29 nm", "membrane.permeability": "2.5 L/(m^2*h*bar)"}


def pilot_run() -> str:
    """A batch at each of two pressures, with 2 % of noise in the flux and one point in each rejection."""
    noise, lines = np.random.default_rng(5).normal, ["TMP (bar),Brix,flux (LMH),DP1 rejection (%),DP3 rejection (%)"]
    for bar, brix in product((12, 24), (10, 15, 20, 25, 30)):
        step = {"until": {"product_mass_fraction": f"{brix} Brix"}}
        run = simulate("pilot", PILOT_TRUTH | {"operation.pressure": f"{bar} bar", "process.steps": [step]})
        end = {key: column[-1] for key, column in run.profiles["batch"].items()}
        held = [f"{100 * end[f'observed_rejection.{name}'] + noise(0, 1):.1f}" for name in ("DP1", "DP3")]
        lines.append(",".join([str(bar), str(brix), f"{3.6e6 * end['flux'] * noise(1, 0.02):.2f}", *held]))
    title = "# SYNTHETIC: a pilot batch with pore radius 1.29 nm and permeability 2.5 L/(m2 h bar) plus noise."
    return "\n".join([title, *lines, ""])


def whey_run() -> str:
    """A batch of the example ``whey``, with 2 % of noise in the flux."""
    noise, factors = np.random.default_rng(6).normal, (1.1, 1.5, 3, 6, 12)
    steps = [{"concentrate": after / before} for before, after in pairwise((1, *factors))]
    batch = {"kind": "batch", "volume": "300 L", "area": "6 m^2", "steps": steps}
    changes = {"process": batch, "costing": None, "optimize": None}
    truth = {"channel.sherwood_coefficient": 0.03, "membrane.permeability": "12 L/(m^2*h*bar)"}
    ends = simulate("whey", changes | truth)["steps"]
    rows = "".join(f"{factor},3,{3.6e6 * end['flux'] * noise(1, 0.02):.1f}\n" for factor, end in zip(factors, ends))
    title = "# SYNTHETIC: whey with a Sherwood coefficient of 0.03 and a permeability of 12 LMH/bar plus noise."
    return f"{title}\nVCF,TMP (bar),flux (LMH)\n{rows}"


LAB_FILES = {
    "whey": whey_run,
    "pilot": pilot_run,
    "balance": balance_log,
    "concentrations": concentration_sheet,
    "fouling": flux_decline,
    "salts_balance": water_log,
    "salts": salt_rejections,
}


def synthetic_file(example: str) -> str:
    if example in LAB_FILES:
        return LAB_FILES[example]()
    truth = " and ".join(f"{key.rpartition('.')[2]} {value}" for key, value in RECIPES[example].truth.items())
    return f"# SYNTHETIC: {example} with {truth} plus noise.\n" + synthetic_data(example).to_csv(
        index=False, lineterminator="\n"
    )


if __name__ == "__main__":
    for name in (*RECIPES, *LAB_FILES):
        write_atomically(Path(sys.argv[1]) / f"{name}_synthetic.csv", synthetic_file(name))
