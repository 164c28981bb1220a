"""The quantities that a measurement file can hold."""

from typing import NamedTuple

from ..cases.quantities import Quantity


class Measurable(NamedTuple):
    kind: Quantity
    is_per_solute: bool = False


def _amount(example: str, *units: str) -> Quantity:
    return Quantity(units, example, open_lower=False)


# Noise can carry a measured share a little past its physical limit.
_REJECTION = Measurable(Quantity((), "0.85", lower=-2.0, upper=1.1, bases=()), True)
_SHARE = Quantity((), "0.85", upper=1.1, open_lower=False)
_FLUX = Measurable(_amount("30 L/m2/h", "m/s"))
_CONCENTRATION = Measurable(Quantity(("kg/m^3", "mol/m^3", ""), "5 g/L", open_lower=False, bases=("mass",)), True)

MEASURABLE = {
    "observed_rejection": _REJECTION,
    "observed_rejection_by_mass": _REJECTION,
    "observed_rejection_by_mole": _REJECTION,
    "real_rejection": _REJECTION,
    "reflection": _REJECTION,
    "solute_permeability": Measurable(_amount("2 um/s", "m/s"), True),
    "permeate_concentration": _CONCENTRATION,
    "retentate_concentration": _CONCENTRATION,
    "flux": _FLUX,
    "limiting_flux": _FLUX,
    "recovery": Measurable(_SHARE),
    "yield": Measurable(_SHARE, True),
    "purity": Measurable(_SHARE, True),
    "permeate_mass": Measurable(_amount("5 g", "kg")),
    "volume": Measurable(_amount("5 L", "m^3")),
}
