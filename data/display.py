"""The units that engineers like to read."""

from typing import NamedTuple


class Display(NamedTuple):
    """``factor`` takes a value from ``si`` to ``unit``."""

    si: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, value: float) -> float:
        return value * self.factor + self.offset

    def text(self, value: float, digits: int = 3) -> str:
        number = float(f"{self.convert(value):.{digits}g}")
        return f"{number:.{max(digits, 9)}g} {self.unit}".strip()


NUMBER = Display("", "")
PERCENT = Display("", "%", 100)
FLUX = Display("m/s", "L/(m2 h)", 3.6e6)
PRESSURE = Display("Pa", "bar", 1e-5)
PERMEABILITY = Display("m/(s*Pa)", "L/(m2 h bar)", 3.6e11)
AREA = Display("m^2", "m2")
DURATION = Display("s", "min", 1 / 60)
VOLUME = Display("m^3", "L", 1e3)
NANOMETRE = Display("m", "nm", 1e9)
MICROMETRE = Display("m", "um", 1e6)
MASS_FLOW = Display("kg/s", "kg/h", 3600)
VOLUME_FLOW = Display("m^3/s", "m3/h", 3600)
TRANSFER = Display("m/s", "um/s", 1e6)
MASS_FLUX = Display("kg/(m^2*s)", "kg/(m2 h)", 3600)
MASS = Display("kg", "kg")
CONCENTRATION = Display("kg/m^3", "g/L")
MOLARITY = Display("mol/m^3", "mmol/L")
MOLAR_MASS = Display("kg/mol", "g/mol", 1e3)
VOLTAGE = Display("V", "mV", 1e3)
CONDUCTIVITY = Display("S/m", "uS/cm", 1e4)
COST = Display("USD/kg", "USD/kg")
