"""Inside one membrane point: the film, the pores, and a protein's channel."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from porewise.data.errors import InputError, suggestion
from porewise.flowsheets import Result
from porewise.models.membranes.pore_sizes import steric_partition
from porewise.models.properties.families import mixture_of

from .style import COLOURS, lines, plot, profile, two_scales


@plot
def film_profile(result: Result, ax: Axes, quantity: str = "concentration") -> None:
    """Each solute across the film, from the wall to the bulk.

    Args:
        quantity: A column of the film's table, such as ``"concentration"`` or ``"activity"``.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("fos")
        >>> film_profile(result, quantity="activity").get_ylabel()
        'activity (-)'
    """
    table = profile(result, "film")
    if quantity == "activity_coefficient" and "potential" not in table:  # It is the same for all neutral solutes.
        table = table[table["solute"] == table["solute"][0]].assign(solute="all solutes")
    lines(ax, table, "distance", quantity, "solute")
    ax.set(title="Polarization layer", xlabel="distance from the membrane (um)")


@plot
def pore_profile(result: Result, ax: Axes) -> None:
    """Each solute's activity along a pore of the mean radius.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("glucose")
        >>> pore_profile(result).get_ylabel()
        'activity over that at the entrance (-)'
    """
    lines(ax, profile(result, "along_pore"), "position", "relative_activity", "solute")
    ax.set(
        title="Along a pore", xlabel="position over pore length (-)", ylabel="activity over that at the entrance (-)"
    )


@plot
def pore_size_distribution(result: Result, ax: Axes) -> None:
    """The pore sizes by number, and by the flux that each size carries.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("fos")
        >>> pore_size_distribution(result).get_ylabel()
        'probability density (1/nm)'
    """
    table = profile(result, "pores")
    if "flux_density" not in table:
        raise InputError("This membrane has one pore size, and so no distribution to plot.")
    lines(ax, table, "radius", "number_density", label="by number", marker=".")
    lines(ax, table, "radius", "flux_density", label="by flux", marker=".", color=COLOURS[1], linestyle="--")
    ax.set(title="Pore size distribution", xlabel="pore radius (nm)", ylabel="probability density (1/nm)")


@plot
def partition_by_shape(result: Result, ax: Axes, solute: str | None = None) -> None:
    """The steric partition of one solute as a sphere, by its mean radius and as a capsule.

    Args:
        solute: Its name. By default the heaviest.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("fos")
        >>> partition_by_shape(result, solute="DP3").get_ylabel()
        'partition (-)'
    """
    species = mixture_of(result.case).species
    name = solute or max(species, key=lambda name: species[name].molar_mass)
    if name not in species:
        raise InputError(f"{name} is not a solute of this case. {suggestion(name, species)}")
    rows = [
        {
            "shape": shape.replace("_", " "),
            "radius": r,
            "partition": steric_partition(species[name], shape, r),
        }
        for shape in ("sphere", "mean_radius", "capsule")
        for r in np.linspace(0.2e-9, 6 * species[name].mean_radius, 120).tolist()
    ]
    lines(ax, pd.DataFrame(rows), "radius", "partition", "shape")
    ax.set(title=f"Steric partition of {name}", xlabel="pore radius (nm)")


@plot
def channel_flux(result: Result, ax: Axes) -> None:
    """The local flux, with the local critical flux or else the local pressure, along a protein's channel.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("bsa")
        >>> channel_flux(result).get_ylabel()
        'flux (L/(m2 h))'
    """
    table = profile(result, "channel")
    if "critical_flux" not in table:
        two_scales(ax, table, "position", "flux", "pressure")
        for axes in ax.get_shared_x_axes().get_siblings(ax):
            axes.set_ylim(min(axes.get_ylim()[0], 0), 1.05 * axes.get_ylim()[1])
        ax.set(title="Flux along the channel", xlabel="position over channel length (-)")
        return
    lines(ax, table, "position", "critical_flux", label="critical flux", color=COLOURS[1], linestyle="--")
    lines(ax, table, "position", "flux", label="local flux")
    if result["gel_coverage"]:
        ax.axvspan(1 - result["gel_coverage"], 1, color="0.9", label="under gel")
    ax.set_ylim(0, 1.3 * max(np.max(ax.lines[1].get_ydata()), np.min(ax.lines[0].get_ydata())))
    ax.set(title="Flux along the channel", xlabel="position over channel length (-)")


@plot
def channel_gel(result: Result, ax: Axes) -> None:
    """The protein's volume fraction at the wall, and the gel's resistance, along the channel.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("bsa")
        >>> channel_gel(result).get_ylabel()
        'volume fraction (-)'
    """
    two_scales(ax, profile(result, "channel"), "position", "volume_fraction", "gel_resistance")
    ax.set(title="Gel along the channel", xlabel="position over channel length (-)")


@plot
def ion_profile(result: Result, ax: Axes) -> None:
    """The ions and the electric potential across a protein's film, at the end of the clean section.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("bsa")
        >>> ion_profile(result).get_ylabel()
        'concentration (mmol/L)'
    """
    table = profile(result, "ions")
    lines(ax, table, "distance", "cation", label="cation")
    lines(ax, table, "distance", "anion", label="anion", color=COLOURS[1])
    lines(ax.twinx(), table, "distance", "potential", label="potential", color=COLOURS[2], linestyle="--")
    ax.set(title="Ions in the film", xlabel="distance from the membrane (um)", ylabel="concentration (mmol/L)")


@plot
def ions_in_membrane(result: Result, ax: Axes) -> None:
    """Each ion's concentration inside the membrane, from its entrance to its exit.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("desalting")
        >>> ions_in_membrane(result).get_ylabel()
        'concentration (mmol/L)'
    """
    table = profile(result, "membrane_ions")
    present = table[table["molarity"] > 0]
    lines(ax, present if len(present) else table, "position", "molarity", "solute")
    ax.set(title="Ions in the membrane", xlabel="position over thickness (-)", ylabel="concentration (mmol/L)")
    ax.set_yscale("log" if len(present) else "linear")
