"""Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111: protein along a channel."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from porewise.data.library.solutes import entries, sphere_radius
from porewise.flowsheets import Result, properties, simulate

from .. import plots
from .check import Paper

check = Paper("Protein channel").check


class Run(NamedTuple):
    """A row of Table 3. The pH is the middle of the range that the paper held; salt is in mol/L, the rest in SI."""

    pH: float
    salt: float
    charge: float
    limiting_flux: float
    thickness: float

    @property
    def feed(self) -> dict[str, Any]:
        return {"feed.pH": self.pH, "feed.concentration.NaCl": f"{self.salt} mol/L"}

    @property
    def changes(self) -> dict[str, Any]:
        return self.feed | {"feed.protein_charge": self.charge, "channel.outlet_film_thickness": f"{self.thickness} m"}


TABLE_3 = [
    Run(4.9, 0.03, 0, 2.24e-6, 1.34e-4),
    Run(4.9, 0.15, -2.4, 2.36e-6, 1.28e-4),
    Run(5.75, 0.03, -6.7, 2.90e-6, 1.30e-4),
    Run(5.75, 0.15, -11.2, 2.76e-6, 1.24e-4),
    Run(7.25, 0.03, -13.5, 3.48e-6, 1.68e-4),
    Run(7.25, 0.15, -18.8, 3.05e-6, 1.37e-4),
]


@cache
def solved(run: Run) -> Result:
    return simulate("bsa", run.changes | {"operation.pressure": "8 bar"})


def checks() -> Iterator[dict[str, Any]]:
    for run in TABLE_3:
        where, flux = f"at pH {run.pH:g}, {run.salt:g} mol/L", solved(run)["limiting_flux"]
        yield check("Table 3", f"limiting flux {where} (um/s)", 1e6 * run.limiting_flux, 1e6 * flux)
        yield check("Table 3", f"charge {where}", run.charge, properties("bsa", run.feed)["protein_charge"], within=1)
    yield check("text", "hydrated radius of BSA (nm)", 3.14, 1e9 * sphere_radius(entries()["BSA"].molar_volume))
    note = "It cannot follow from Eq. 34, by which the gel's osmotic pressure alone is at least 3.19 bar."
    yield check("text", "pressure at which gel forms (bar)", 2, 1e-5 * solved(TABLE_3[0])["critical_pressure"], note)


def _drawn(draw: Any, row: int, ax: Axes) -> None:
    run = TABLE_3[row]
    draw(solved(run), ax)
    ax.set_title(f"{ax.get_title()}, pH {run.pH:g}, {run.salt:g} mol/L")


FIGURES = {
    "fig3_osmotic_pressure": partial(_drawn, plots.osmotic_pressure, 5),
    "fig7_local_flux_high_salt": partial(_drawn, plots.channel_flux, 5),
    "fig7_local_flux_low_salt": partial(_drawn, plots.channel_flux, 4),
    "fig8_ions_high_salt": partial(_drawn, plots.ion_profile, 5),
    "fig8_ions_low_salt": partial(_drawn, plots.ion_profile, 4),
    "fig9_flux_acid": partial(_drawn, plots.flux_curve, 0),
    "fig9_flux_neutral": partial(_drawn, plots.flux_curve, 5),
}
