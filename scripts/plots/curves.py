"""Curves through a result, for which its case is solved at other conditions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from porewise.data.cases.case import Case
from porewise.data.display import PRESSURE
from porewise.data.errors import InputError
from porewise.flowsheets import Result, simulate, sweep
from porewise.flowsheets.results import tidy
from porewise.models.properties.families import mixture_of
from porewise.models.properties.families.colloids import ProteinMixture
from porewise.models.properties.families.proteins import ProteinSolution
from porewise.models.properties.liquid import Liquid
from porewise.models.properties.medium import Medium
from porewise.models.properties.speciation import Speciation

from .style import COLOURS, ENDS, lines, numbers, plot, two_scales, with_ranges

POINTS = 40
CUTOFF = 0.9
_MARK: dict[str, Any] = {"color": "0.3", "linestyle": ":"}


def _swept(case: Case, vary: dict[str, Any]) -> tuple[Result, pd.DataFrame]:
    swept = sweep(case, vary)
    return swept, with_ranges(tidy.point_columns(swept["points"]), swept["points"]).query("status == 'ok'")


def _over_pressure(result: Result, highest: float) -> tuple[Result, pd.DataFrame]:
    return _swept(result.case, {"operation.pressure": f"{highest / 50} Pa:{highest} Pa:{POINTS}"})


def concentration_key(case: Case) -> str:
    """The mass fraction, or else the concentration of the protein or of the first solute."""
    proteins = [name for name, solute in case.feed_solutes().items() if solute.entry.is_protein]
    is_mixed_ions = case.components.is_split and len(case.feed.amounts) > 1 and not proteins
    if case.feed.concentration is None or is_mixed_ions:
        return "feed.mass_fraction"  # One ion cannot change alone.
    return f"feed.concentration.{[*proteins, *case.feed.amounts][0]}"


def scalable_case(result: Result) -> Case:
    """The result's case, with a number under its ``concentration_key``."""
    case = result.case
    if concentration_key(case) in case.numbers():
        return case
    return case.specified({"feed.mass_fraction": result["feed_mass_fraction"]})


def _over_concentration(result: Result) -> tuple[str, Result, pd.DataFrame]:
    case = scalable_case(result)
    number = case.number(key := concentration_key(case))
    is_syrup = not number.unit and not all(solute.entry.ions for solute in case.components.solutes.values())
    ends: Any = (0.005, min(max(0.35, 1.2 * number), 0.99)) if is_syrup else (number / 20, 2 * number)
    if key in result.get("optimum", {}):
        ends = case.decisions()[key]
    return key, *_swept(case, {key: [number.written(level) for level in np.linspace(ends[0], ends[1], POINTS)]})


def shade_near_best(result: Result, ax: Axes, key: str) -> None:
    if near := result.get("near_best", {}).get(key):
        ends = numbers([near["lower"], near["upper"]], tidy.display(result, key))
        ax.axvspan(*ends, color="0.5", alpha=0.15, linewidth=0, label="within 1 % of the best")


@plot
def rejection_curve(result: Result, ax: Axes, against: str = "pressure") -> None:
    """A test cell's observed rejections over a range of one condition.

    Args:
        against: ``"pressure"``, ``"flux"`` or ``"concentration"``.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("glucose")
        >>> rejection_curve(result, against="flux").get_ylabel()
        'observed rejection (%)'
    """
    if against not in ("pressure", "flux", "concentration"):
        raise InputError(f"against is {against!r}. Choose from: pressure, flux, concentration.")
    if against == "concentration":
        x, swept, table = _over_concentration(result)
    else:
        x, (swept, table) = against, _over_pressure(result, 1.5 * result["pressure"])
    lines(ax, table, x, "observed_rejection", result=swept)
    here = result[x] if x in result else scalable_case(result).number(x)
    ax.axvline(tidy.display(swept, x).convert(here), label="this case", **_MARK)
    ax.set_title(f"Rejection against {against}")


@plot
def purity_and_mass_flux(result: Result, ax: Axes) -> None:
    """The purity and the mass flux of ``optimize.solutes`` in a test cell's permeate, against the feed's concentration,
    with the optimum marked.

    Examples:
        >>> from porewise.flowsheets import optimize
        >>> result = optimize("fos")
        >>> purity_and_mass_flux(result).get_ylabel()
        'solute mass flux (kg/(m2 h))'
    """
    case = scalable_case(result)
    names = (case.optimize and case.optimize.solutes) or list(result["purity"])[:1]
    key, swept, table = _over_concentration(result)
    for quantity in ("solute_mass_flux", "purity"):
        table[quantity] = sum(table[f"{quantity}.{name}"] for name in names)
    two_scales(ax, table, key, "solute_mass_flux", "purity", swept)
    shown, here = tidy.display(swept, key), case.number(key)
    role = "optimum" if key in result.get("optimum", {}) else "this case"
    ax.axvline(shown.convert(here), label=f"{role}, {shown.text(here)}", **_MARK)
    shade_near_best(result, ax, key)
    listed = names if len(names) <= 4 else [*names[:4], "..."]
    ax.set_title(f"{' + '.join(listed)} in the permeate")


@plot
def flux_curve(result: Result, ax: Axes) -> None:
    """A test cell's flux against pressure. For a protein, its clean, transition and limiting regimes are shaded.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("bsa")
        >>> flux_curve(result).get_ylabel()
        'flux (L/(m2 h))'
    """
    highest = max(1.5 * result["pressure"], 2.5 * result.get("critical_pressure", 0))
    _, table = _over_pressure(result, highest)
    lines(ax, table, "pressure", "flux", color="black")
    if "regime" in table:
        starts = table.groupby("regime", sort=False)["pressure"].min().to_dict() | {"clean": 0.0}
        starts = starts | {"transition": result["critical_pressure"]}
        edges = sorted(starts.items(), key=lambda item: item[1])
        for colour, (name, start), (_, end) in zip(COLOURS, edges, [*edges[1:], ("", highest)]):
            ax.axvspan(*numbers([start, end], PRESSURE), color=colour, alpha=0.2, linewidth=0, label=name)
    lines(ax, pd.DataFrame([dict(result)]), "pressure", "flux", marker="o", linestyle="none", label="this case")
    ax.set(title="Flux against pressure", xlim=(0, PRESSURE.convert(highest)), ylim=(0, None))


@plot
def cutoff_curve(result: Result, ax: Axes) -> None:
    """A pore model's real rejection of dilute solutes against their molar mass: its cut-off's series, or sugars.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("glucose")
        >>> cutoff_curve(result).get_ylabel()
        'real rejection (%)'
    """
    case, names = result.case, ["glycerol", *(f"DP{n}" for n in range(1, 11))]
    if like := case.membrane and case.membrane.tracer:
        rated = case.number("membrane.cutoff")
        series = {f"M{k}": {"like": like, "molar_mass": rated.written(rated * 1.4 ** (k - 7))} for k in range(11)}
        case, names = case.updated({f"solutes.{name}": table for name, table in series.items()}), list(series)
    feed = {"temperature": case.number("feed.temperature"), "concentration": dict.fromkeys(names, "0 g/L")}
    clean = dict.fromkeys(("process", "costing", "fouling", "operation.duration"))
    dilute = simulate(case, {"feed": feed, "channel": {"polarization": "none"}} | clean)
    species = mixture_of(dilute.case).species
    masses, real = [species[name].molar_mass for name in names], [dilute["real_rejection"][name] for name in names]
    table = pd.DataFrame({"molar_mass": masses, "real_rejection": real})
    for end in ENDS if "rough" in dilute else ():
        table[f"{end}:real_rejection"] = [dilute["rough"][f"real_rejection.{name}"][end] for name in names]
    lines(ax, table, "molar_mass", "real_rejection", marker="o")
    if real[0] < CUTOFF < real[-1]:
        cutoff = 1e3 * float(np.exp(np.interp(CUTOFF, real, np.log(masses))))
        ax.axvline(cutoff, label=f"90 % at {cutoff:.0f} g/mol", **_MARK)
    ax.set_title(f"Molecular weight cut-off at {PRESSURE.text(dilute['pressure'])}")


@plot
def osmotic_pressure(result: Result, ax: Axes) -> None:
    """Against the mass fraction at the feed's composition; for a protein, its own share up to the gel.

    Examples:
        >>> from porewise.flowsheets import properties
        >>> result = properties("fos")
        >>> osmotic_pressure(result).get_ylabel()
        'osmotic pressure (bar)'
    """
    case = result.case.feed_only() if result["kind"] == "properties" else result.case
    if "protein_charge" in result and not case.components.is_split:
        case = case.updated({"feed.protein_charge": result["protein_charge"]})
    medium = Medium(mixture_of(case), case.feed.temperature)
    masses = case.relative_masses()
    if case.components.is_split:
        concentrations = result.get("feed_concentration") or result["mass_fraction"]
        masses = {name: concentrations[name] or 1e-30 for name in medium.species}
    here = result["feed_mass_fraction"]

    def at(fraction: float) -> Liquid:
        return Liquid.by_mass(medium, {n: fraction * mass / sum(masses.values()) for n, mass in masses.items()})

    if medium.mixture.colloid_charges:
        Speciation.in_numbers(feed := at(here))
        proteins = ProteinMixture.of(feed)
        x, here = "volume_fraction", proteins.volume_fraction
        highest = here / proteins.gel_share(proteins.concentrations())

        def law(fraction: float) -> float:
            return proteins.colloid_pressure(proteins.concentrations(dict.fromkeys(proteins.species, fraction / here)))

    elif "protein_charge" in result:
        protein = ProteinSolution.of(at(here))
        x, here, law = "volume_fraction", protein.volume_fraction, protein.osmotic_pressure_at
        highest = protein.species.gel_fraction
    else:
        x, law = "mass_fraction", lambda fraction: at(fraction).osmotic_pressure
        most = 0.1 if all(species.entry.ions for species in medium.species.values()) else 0.35
        highest = max(here, min(most, 20 * here or most))
    levels = np.linspace(0, highest, 60).tolist()
    lines(ax, pd.DataFrame({x: levels, "osmotic_pressure": map(law, levels)}), x, "osmotic_pressure")
    marked = pd.DataFrame({x: [here], "osmotic_pressure": [law(here)]})
    lines(ax, marked, x, "osmotic_pressure", marker="o", linestyle="none", color=COLOURS[1], label="feed")
    ax.set_title("Osmotic pressure")
