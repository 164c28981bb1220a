"""Writes the synthetic example data: ``python -m porewise.scripts.synthetic FOLDER``."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from porewise.data.files import write_atomically
from porewise.flowsheets import sweep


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


def synthetic_file(example: str) -> str:
    truth = " and ".join(f"{key.rpartition('.')[2]} {value}" for key, value in RECIPES[example].truth.items())
    return f"# SYNTHETIC: {example} with {truth} plus noise.\n" + synthetic_data(example).to_csv(
        index=False, lineterminator="\n"
    )


if __name__ == "__main__":
    for name in RECIPES:
        write_atomically(Path(sys.argv[1]) / f"{name}_synthetic.csv", synthetic_file(name))
