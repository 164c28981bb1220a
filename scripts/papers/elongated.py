"""Aguirre Montesdeoca et al., J. Membr. Sci. 570-571 (2019) 322: elongated molecules."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from porewise.data import load_case
from porewise.data.library.solutes import entries
from porewise.flowsheets import Result, simulate
from porewise.models.membranes.pore_sizes import steric_partition
from porewise.models.properties.families import mixture_of

from .. import plots
from ..plots.style import lines, plot
from .check import Paper

check = Paper("Elongated molecules").check

# Table 1: half length and cap radius (1e-10 m). Table 4: mean and standard deviation of the pore radius (nm).
TABLE_1 = {
    "xylose": (3.81, 3.81),
    "glucose": (4.11, 4.11),
    "fructose": (4.14, 4.14),
    "sucrose": (7.81, 4.11),
    "raffinose": (11.92, 4.11),
}
TABLE_4 = {"sphere": (0.94, 0.010), "mean_radius": (1.29, 0.17), "capsule": (1.31, 0.21)}


def checks() -> Iterator[dict[str, Any]]:
    for name, (half_length, cap_radius) in TABLE_1.items():
        entry = entries()[name]
        yield check("Table 1", f"{name} half length (1e-10 m)", half_length, 1e10 * (entry.half_length or 0))
        if entry.rings > 1:
            yield check("Table 1", f"{name} cap radius (1e-10 m)", cap_radius, 1e10 * (entry.cap_radius or 0))
    yield check("Table 1", "raffinose hydrated volume (cm3/mol)", 478, 1e6 * entries()["raffinose"].molar_volume)


@cache
def fitted(shape: str) -> Result:
    radii = {f"membrane.{key}": f"{nm} nm" for key, nm in zip(("pore_radius", "pore_radius_std"), TABLE_4[shape])}
    return simulate("pores", radii | {"membrane.shape": shape, "operation.pressure": "14 bar"})


def _rejections(shape: str, ax: Axes) -> None:
    plots.rejection_curve(fitted(shape), ax).set_title(f"Dilute rejections, {shape.replace('_', ' ')}")


@plot
def _partition(_: None, ax: Axes) -> None:
    species = mixture_of(load_case("pores", {"feed.composition": {f"DP{n}": 1 for n in range(1, 11)}})).species
    rows = [
        {"shape": shape.replace("_", " "), "rings": rings, "partition": steric_partition(solute, shape, 2e-9)}
        for shape in TABLE_4
        for rings, solute in enumerate(species.values(), 1)
    ]
    lines(ax, pd.DataFrame(rows), "rings", "partition", "shape", marker="o")
    ax.set(title="Partition into a pore of 2 nm", xlabel="degree of polymerization (-)")


FIGURES = {
    "fig4_partition": partial(_partition, None),
    **{f"fig6_{shape}": partial(_rejections, shape) for shape in TABLE_4},
    "fig8_pore_sizes": lambda ax: plots.pore_size_distribution(fitted("capsule"), ax),
}
