"""The case keys that a fit estimates: their starts, their bounds, and how to step through them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..cases.case import Case
from ..cases.quantities import Number
from ..cases.solutes import find_solute
from ..cases.specification import Specification
from ..errors import InputError

# Where the search starts for a key that the case leaves out or at zero. They do not bias the result.
_STARTS: dict[str, Any] = {
    "hydration_number": 4,
    "reflection": 0.8,
    "rejection": 0.8,
    "protein_charge": -10,
    "solute_permeability": "1 um/s",
    "mass_transfer_coefficient": "30 um/s",
    "outlet_film_thickness": "100 um",
    "thickness_over_porosity": "1 um",
    "charge": 5,
    "sherwood_coefficient": 0.2,
    "reynolds_exponent": 0.6,
    "film_thickness": "30 um",
    "charge_density": "-10 mol/m^3",
    "charge_exponent": 0.5,
    "pore_dielectric": 50,
    "partition_factor": 1,
    "stokes_radius": "0.4 nm",
    "diffusivity": "5e-10 m^2/s",
    "permeability": "10 L/(m^2*h*bar)",
    "resistance": "4e13 1/m",
    "rate": "1 1/m",
    "cutoff": "1 kDa",
    "pore_expansion": "0.002 1/K",
    "solute_activation_energy": "20 kJ/mol",
    "threshold_flux": "10 L/(m^2*h)",
    "specific_resistance": "1e19 1/m^2",
}

# Judgements, in SI units, from the values that are reported for nanofiltration membranes. fit.bounds replaces them.
_USUAL_FOR_IONS = {
    "charge_density": (-2000.0, 2000.0),
    "pore_dielectric": (30.0, 78.36),
    "thickness_over_porosity": (1e-7, 1e-3),
}
FASTEST_ION = 1e-3

WIDEST_SPREAD = 0.999
"""A search keeps the spread of the pores below this share of their mean radius."""


@dataclass(frozen=True)
class Parameter:
    """With ``open_lower`` it cannot be zero, and so moves by factors."""

    key: str
    start: Number
    lower: float
    upper: float
    open_lower: bool

    @property
    def lowest(self) -> float:
        """A parameter that the data do not determine must not drift to where a case would be refused."""
        return max(min(2 * self.start.kind.credible[0], self.start), self.lower) if self.open_lower else self.lower

    @property
    def highest(self) -> float:
        return min(self.upper, max(self.start.kind.credible[1] / 2, self.start))

    def size(self, value: float) -> float:
        return abs(value) if self.open_lower else max(abs(value), 0.1 * abs(self.start)) or 1.0

    def scaled(self, value: float, factor: float) -> float:
        """A multiple of a value, within the bounds. Of a fraction, the odds are multiplied."""
        if self.start.kind.upper == 1 and value > 0:
            inside = min(value, 0.999)
            value = factor * inside / (1 - inside + factor * inside)
        else:
            value = factor * (value or 0.1 * self.size(value))
        return min(max(value, self.lowest), self.highest)

    def box(self, value: float, factor: float) -> tuple[float, float]:
        """The bounds, narrowed to within a factor of a value."""
        reach = (factor - 1) * self.size(value)
        lower = value / factor if self.open_lower else value - reach
        return max(self.lowest, lower), min(self.highest, value + reach)


def with_starts(case: Case, solutes: Iterable[str] = ()) -> Case:
    """The case with a useful number under every key that is to be estimated. Data or a plan add ``solutes``."""
    if case.fit is None:
        raise InputError('fit is missing. Add the keys to estimate, like fit.parameters = ["membrane.permeability"].')
    keys, solutes = [], [*solutes, *(case.plan.solutes if case.plan else ())]
    for key in case.fit.parameters:
        is_table = key.endswith(("membrane.reflection", "membrane.solute_permeability", "membrane.rejection"))
        keys += [f"{key}.{name}" for name in (*case.components.solutes, *solutes)] if is_table else [key]
    numbers, starts = case.numbers(), dict[str, Any]({"fit.parameters": list(dict.fromkeys(keys))})
    for key in keys:
        *_, table, name = ["", *key.split(".")]
        if numbers.get(key):
            continue
        if name == "solute_activation_energy" and not _has_a_temperature(numbers, key.removesuffix(name)):
            starts[key.replace(name, "permeability_temperature")] = case.feed.temperature
        if name == "pore_radius_std" and (radius := numbers.get(key.removesuffix("_std"))):
            starts[key] = radius.written(0.1 * radius)
        elif name == "pore_radius_std" and (cutoff := numbers.get(key.replace(name, "cutoff"))):
            starts[key] = f"{0.07 * cutoff**0.5} nm"  # Near a tenth of the radius.
        elif key.startswith("solutes.") and (known := _library_value(case, table, name)):
            starts[key] = known
        elif start := _STARTS.get(name, _STARTS.get(table)):
            starts[key] = start
    return case.specified(starts)


def _has_a_temperature(numbers: Mapping[str, Number], membrane: str) -> bool:
    return any(membrane + key in numbers for key in ("permeability_temperature", "datasheet.temperature"))


def _library_value(case: Case, solute: str, name: str) -> str | float | None:
    units = {"intrinsic_viscosity": "m^3/kg", "crowding": "", "gel_volume_fraction": "", "molar_volume": "m^3/mol"}
    if name not in units or solute not in case.components.solutes:
        return None
    solute_entry = case.components.solutes[solute]
    scale = solute_entry.molar_mass / solute_entry.entry.molar_mass if name == "molar_volume" else 1.0
    number = getattr(solute_entry.entry, name)
    return number and (f"{number * scale!r} {units[name]}" if units[name] else number)


def parameters_of(case: Specification) -> list[Parameter]:
    assert case.fit is not None
    for key in set(case.fit.bounds) - set(case.fit.parameters):
        raise InputError(f"fit.bounds holds {key}, which is not among fit.parameters.")
    parameters = []
    for key in case.fit.parameters:
        start = case.number(key)
        kind = start.kind
        if key in case.fit.bounds:
            lower, upper = case.bounds(key, case.fit.bounds[key], "fit.bounds")
            inside = Number(min(max(start, lower), upper) or (lower + upper) / 2, start.unit, kind)
            parameters.append(Parameter(key, inside, lower, upper, False))
        else:
            upper_end = math.nextafter(kind.upper, 0) if kind.open_upper else kind.upper
            lowest, highest = _usual_range(case, key) or (kind.lower, upper_end)
            is_open = kind.open_lower and kind.lower == 0
            parameters.append(Parameter(key, start, min(lowest, start), max(highest, start), is_open))
    return parameters


def _usual_range(case: Specification, key: str) -> tuple[float, float] | None:
    """Fits to ions run along flat valleys, and would leave what is physical."""
    if not (isinstance(case, Case) and case.components.is_split):
        return None
    table, _, name = key.rpartition(".")
    if table.endswith("solute_permeability"):
        return (0.0, FASTEST_ION) if find_solute(name, case.solutes).is_ion else None
    return _USUAL_FOR_IONS.get(name)
