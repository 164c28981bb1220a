"""One record for each result key: its unit, its label, how it adds up, and which way is better.

Case keys and the columns of profiles share the records of their quantities. Names that users chose stay as they are.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from .display import (
    AREA,
    CONCENTRATION,
    CONDUCTIVITY,
    COST,
    DURATION,
    FLUX,
    MASS,
    MASS_FLOW,
    MASS_FLUX,
    MICROMETRE,
    MOLAR_MASS,
    MOLARITY,
    NANOMETRE,
    NUMBER,
    PERCENT,
    PERMEABILITY,
    PRESSURE,
    TRANSFER,
    VOLTAGE,
    VOLUME,
    VOLUME_FLOW,
    Display,
)


class Adds(Enum):
    """How the values of several solutes make that of a group, such as a salt. A ratio is a mean, and not a sum."""

    BY_MASS = auto()
    BY_MOLE = auto()
    AS_RATIO = auto()


class Better(Enum):
    LOW = auto()
    HIGH = auto()


BY_MASS, BY_MOLE, AS_RATIO = Adds
LOW, HIGH = Better


class Key(NamedTuple):
    """A ``label`` is needed only where the key's own words will not do. The short table leaves out a detail."""

    display: Display
    label: str | None = None
    adds: Adds | None = None
    better: Better | None = None
    is_detail: bool = False


KEYS = {
    "observed_rejection": Key(PERCENT, adds=AS_RATIO, better=HIGH),
    "observed_rejection_by_mass": Key(PERCENT, adds=AS_RATIO, better=HIGH),
    "observed_rejection_by_mole": Key(PERCENT, adds=AS_RATIO, better=HIGH, is_detail=True),
    "real_rejection": Key(PERCENT, adds=AS_RATIO, better=HIGH),
    "rejection": Key(PERCENT),
    "purity": Key(PERCENT, adds=BY_MASS, better=HIGH),
    "yield": Key(PERCENT, adds=AS_RATIO, better=HIGH),
    "recovery": Key(PERCENT, better=HIGH),
    "mass_fraction": Key(PERCENT, adds=BY_MASS),
    "feed_mass_fraction": Key(PERCENT, better=HIGH),
    "product_mass_fraction": Key(PERCENT, better=HIGH),
    "gel_coverage": Key(PERCENT, better=LOW),
    "porosity": Key(PERCENT),
    "stalled_share": Key(PERCENT, better=LOW, is_detail=True),
    "passage": Key(PERCENT),
    "availability": Key(PERCENT, better=HIGH),
    "error_reduction": Key(PERCENT),
    "pure_water_flux": Key(FLUX),
    "flux": Key(FLUX, better=HIGH),
    "limiting_flux": Key(FLUX, better=HIGH),
    "critical_flux": Key(FLUX, better=HIGH),
    "initial_flux": Key(FLUX, better=HIGH),
    "mean_flux": Key(FLUX, better=HIGH),
    "net_flux": Key(FLUX, better=HIGH),
    "threshold_flux": Key(FLUX),
    "pressure": Key(PRESSURE, better=LOW),
    "critical_pressure": Key(PRESSURE, better=HIGH),
    "osmotic_pressure": Key(PRESSURE, better=LOW),
    "wall_osmotic_pressure": Key(PRESSURE, better=LOW),
    "gel_osmotic_pressure": Key(PRESSURE),
    "inlet_pressure": Key(PRESSURE, better=LOW),
    "outlet_pressure": Key(PRESSURE),
    "permeate_pressure": Key(PRESSURE),
    "colloid_osmotic_pressure": Key(PRESSURE),
    "pressure_drop": Key(PRESSURE, better=LOW),
    "effective_pressure": Key(PRESSURE),
    "area": Key(AREA, better=LOW),
    "duration": Key(DURATION, better=LOW),
    "time": Key(DURATION),
    "start": Key(DURATION),
    "collection_time": Key(DURATION),
    "run_time": Key(DURATION),
    "cleaning_time": Key(DURATION),
    "volume": Key(VOLUME),
    "wash_volume": Key(VOLUME, better=LOW),
    "permeate_volume": Key(VOLUME),
    "pore_radius": Key(NANOMETRE),
    "pore_radius_std": Key(NANOMETRE, "spread of the pore radius"),
    "flux_weighted_radius": Key(NANOMETRE),
    "stokes_radius": Key(NANOMETRE),
    "cap_radius": Key(NANOMETRE),
    "half_length": Key(NANOMETRE),
    "radius": Key(NANOMETRE),
    "film_thickness": Key(MICROMETRE),
    "outlet_film_thickness": Key(MICROMETRE),
    "thickness": Key(MICROMETRE),
    "thickness_over_porosity": Key(MICROMETRE, "thickness over porosity"),
    "distance": Key(MICROMETRE),
    "volume_flow": Key(VOLUME_FLOW),
    "permeate_flow": Key(VOLUME_FLOW, better=HIGH),
    "recirculation_flow": Key(VOLUME_FLOW, better=LOW),
    "mass_flow": Key(MASS_FLOW),
    "feed_flow": Key(MASS_FLOW),
    "wash_flow": Key(MASS_FLOW, better=LOW),
    "product_flow": Key(MASS_FLOW),
    "critical_distance": Key(Display("m", "m"), better=HIGH),
    "velocity": Key(Display("m/s", "m/s")),
    "stirrer_speed": Key(Display("rad/s", "rpm", 60 / math.tau)),
    "intrinsic_viscosity": Key(Display("m^3/kg", "mL/g", 1e3)),
    "solute_permeability": Key(TRANSFER),
    "rated_solute_permeability": Key(TRANSFER),
    "mass_transfer_coefficient": Key(TRANSFER, adds=AS_RATIO, better=HIGH, is_detail=True),
    "permeability": Key(PERMEABILITY, better=HIGH),
    "solute_mass_flux": Key(MASS_FLUX, adds=BY_MASS, better=HIGH),
    "protein_throughput": Key(MASS_FLUX, better=HIGH),
    "mass": Key(MASS),
    "wash_water": Key(MASS, better=LOW),
    "permeate_mass": Key(MASS, better=HIGH),
    "temperature": Key(Display("K", "degC", 1, -273.15)),
    "density": Key(Display("kg/m^3", "kg/m3")),
    "concentration": Key(CONCENTRATION),
    "feed_concentration": Key(CONCENTRATION, adds=BY_MASS),
    "permeate_concentration": Key(CONCENTRATION, adds=BY_MASS),
    "retentate_concentration": Key(CONCENTRATION, adds=BY_MASS, better=HIGH),
    "ionic_strength": Key(Display("mol/kg", "mol/kg")),
    "molarity": Key(MOLARITY, adds=BY_MOLE),
    "cation": Key(MOLARITY),
    "anion": Key(MOLARITY),
    "charge_density": Key(MOLARITY),
    "molar_mass": Key(MOLAR_MASS),
    "cutoff": Key(MOLAR_MASS, "cut-off"),
    "molar_volume": Key(Display("m^3/mol", "cm3/mol", 1e6)),
    "viscosity": Key(Display("Pa*s", "mPa s", 1e3)),
    "diffusivity": Key(Display("m^2/s", "m2/s")),
    "gel_resistance": Key(Display("1/m", "1/m"), better=LOW),
    "rate": Key(Display("1/m", "1/m")),
    "permeate_per_area": Key(Display("m", "L/m2", 1e3)),
    "number_density": Key(Display("1/m", "1/nm", 1e-9)),
    "flux_density": Key(Display("1/m", "1/nm", 1e-9)),
    "pores_over_thickness": Key(Display("1/m^3", "1/m3"), is_detail=True),
    "solubility_parameter": Key(Display("Pa^0.5", "MPa^0.5", 1e-3)),
    "potential": Key(VOLTAGE),
    "membrane_potential": Key(VOLTAGE),
    "feed_conductivity": Key(CONDUCTIVITY),
    "permeate_conductivity": Key(CONDUCTIVITY, better=LOW),
    "power": Key(Display("W", "W"), better=LOW),
    "capital_cost": Key(Display("USD", "USD"), better=LOW),
    "cost": Key(COST, better=LOW),
    "cost_per_volume": Key(Display("USD/m^3", "USD/m3"), "cost per volume of product", better=LOW),
    "product_yield": Key(PERCENT, "product's yield", better=HIGH),
    "product_purity": Key(PERCENT, "product's purity", better=HIGH),
    "annual_product": Key(Display("kg/s", "t/year", 365.25 * 86.4), "output of product", better=HIGH),
    "water_use": Key(Display("", "kg/kg"), "wash for each kg of product", better=LOW),
    "concentration_factor": Key(NUMBER, better=HIGH),
    "retentate_mass_fraction": Key(PERCENT, better=HIGH),
    "wash_ratio": Key(NUMBER, better=LOW),
    "flux_margin": Key(PERCENT),
    "operating_hours": Key(Display("", "h/year", 365.25 * 24)),
    "solids_flow": Key(MASS_FLOW),
    "solids": Key(MASS),
    "holdup": Key(VOLUME, "hold-up"),
    "feed_flux": Key(Display("m/s", "L/(min m2)", 6e4)),
    "gel_concentration": Key(CONCENTRATION),
    "cost_breakdown": Key(COST, "cost", better=LOW),
    "activity": Key(NUMBER, is_detail=True),
    "activity_coefficient": Key(NUMBER),
    "charge": Key(NUMBER),
    "gel_margin": Key(NUMBER, better=HIGH, is_detail=True),
    "molal_activity_coefficient": Key(NUMBER),
    "mole_fraction": Key(NUMBER, adds=BY_MOLE, is_detail=True),
    "osmotic_coefficient": Key(NUMBER),
    "protein_charge": Key(NUMBER),
    "protein_model": Key(NUMBER),
    "cutoff_solute": Key(NUMBER, "solute of the cut-off"),
    "pore_dielectric": Key(NUMBER, "dielectric constant in the pores"),
    "reflection": Key(NUMBER, "reflection coefficient"),
    "regime": Key(NUMBER),
    "resistance_ratio": Key(NUMBER, better=LOW),
    "retentate_pH": Key(NUMBER),
    "permeate_pH": Key(NUMBER),
    "wall_pH": Key(NUMBER, "pH at the membrane"),
    "alkalinity": Key(Display("mol/m^3", "meq/L")),
    "total_solids": Key(PERCENT, better=HIGH),
    "ash": Key(PERCENT, "ash on dry matter", better=LOW),
    "crude_protein": Key(PERCENT, "crude protein on dry matter", better=HIGH),
    "true_protein": Key(PERCENT, "true protein on dry matter", better=HIGH),
    "reynolds": Key(NUMBER, "Reynolds number"),
    "saturation_index": Key(NUMBER, better=LOW),
    "salt_rejection_check": Key(NUMBER),
    "volume_fraction": Key(NUMBER),
    "wall_activity_coefficient": Key(NUMBER, is_detail=True),
    "wall_over_bulk": Key(NUMBER, adds=AS_RATIO, better=LOW, is_detail=True),
    "wall_volume_fraction": Key(NUMBER, better=LOW, is_detail=True),
    "water_activity": Key(NUMBER),
    "pH": Key(NUMBER),
    "permeate_partition": Key(NUMBER),
    "position": Key(NUMBER),
    "relative_activity": Key(NUMBER),
    "solute": Key(NUMBER),
    "stage": Key(NUMBER),
    "stream": Key(NUMBER),
    "meets_requirements": Key(NUMBER),
    "steric_partition": Key(NUMBER),
    "wall_partition": Key(NUMBER),
}
"""Of several displays for one SI unit, a key without a record gets the first."""

_OTHER_LABELS = {
    "concentrate": "concentration factor",
    "diafilter": "wash volumes",
    "reynolds_exponent": "Reynolds exponent",
    "sherwood_coefficient": "Sherwood coefficient",
    "aicc": "AICc",
    "std_error": "standard error",
    "earlier_std_error": "standard error so far",
    "lower_95": "95 % from",
    "upper_95": "95 % to",
    "composition": "share in the feed",
    "vessels": "number of vessels",
    "points": "measurements",
    "ipopt": "IPOPT",
}
"""Of case keys and of columns that have no unit of their own."""

_NAMED = ("streams", "stages", "solutes")
"""Under these keys, the next part of a dotted key is a name that the user chose."""

_SILENT = ("membrane", "operation", "process", "physics", "optimize", "channel")
"""Tables whose keys speak for themselves."""

_SPOKEN = {"costing": "price of", "datasheet": "data sheet's", "optimum": "best"}
_SPOKEN |= {"permeate_recycle": "permeate's diverted", "retentate_recycle": "retentate's diverted"}
_OWNERS = {"stages": "of stage", "steps": "of step", "solutes": "of", "streams": "in"}
"""The next part of a key is a name or a number."""

_PREFIXES = ("feed", "fouling", "wash", "element", *_SPOKEN)


def _plain(name: str) -> str:
    label = KEYS[name].label if name in KEYS else _OTHER_LABELS.get(name)
    return label or name.replace("_", " ")


def words_for(key: str) -> str:
    """``process.stages.first.area`` is "area of stage first", and ``purity.DP1`` "purity of DP1"."""
    if "*" in key:
        return " times ".join(words_for(factor.strip()) for factor in key.split("*"))
    parts, before, after = key.split("."), list[str](), list[str]()
    while len(parts) > 1 and parts[0] in (*_SILENT, *_PREFIXES, *_OWNERS):
        table = parts.pop(0)
        if table in _OWNERS and len(parts) > 1:
            after.insert(0, f"{_OWNERS[table]} {parts.pop(0)}")
        elif table in _PREFIXES and parts[0] != "composition":
            before.append(_SPOKEN.get(table, _plain(table)))
    quantity, name = parts[0], ".".join(parts[1:])
    if quantity == "until" and name:
        return " ".join([*before, "final", words_for(name), *after])
    name = _plain(name) if quantity == "cost_breakdown" else name
    return " ".join([*before, _plain(quantity), *([f"of {name}"] if name else []), *after])


def record_of(key: str) -> Key:
    """The record of a dotted result key. One that a user has named is a plain number, of which nothing is known."""
    return KEYS.get(quantity_of(key), Key(NUMBER))


def quantity_of(key: str) -> str:
    """What a dotted result key measures, without the stage, the step or the stream, and without the solute."""
    parts = key.split(".")
    return parts[2] if parts[0] in (*_NAMED, "steps") and len(parts) > 2 else parts[0]


def display_of(key: str, si_unit: str | None = None) -> Display:
    """How to show a dotted result key, or a case key whose SI unit is given."""
    parts = key.split(".")
    for before, part in zip(["", *parts], parts):
        if before not in _NAMED and part in KEYS and si_unit in (None, KEYS[part].display.si):
            return KEYS[part].display
    by_unit = (key.display for key in KEYS.values() if si_unit and key.display.si == si_unit)
    return Display("m", "mm", 1e3) if si_unit == "m" else next(by_unit, Display(si_unit or "", si_unit or ""))


def measurement_display(quantity: str, si_unit: str) -> Display:
    """A concentration may have been measured by mass, by volume or in moles."""
    if quantity.endswith("concentration"):
        return Display("", "wt%", 100) if not si_unit else display_of(quantity, si_unit)
    return display_of(quantity, si_unit)


def implausibility(key: str, value: float, unit: str, plausible: tuple[float, float]) -> str:
    """A sentence about a case key whose value is likely a slip."""
    shown, is_low = display_of(key, unit), abs(value) < plausible[0]
    end = f"below {shown.text(plausible[0])}" if is_low else f"above {shown.text(plausible[1])}"
    return f"{key} is {shown.text(value)}, but a value {end} is not plausible. Check it and its unit."
