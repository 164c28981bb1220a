"""Where the property laws hold."""

from collections.abc import Iterator

from ..limits import Limit
from ..physics.water import FREEZING_POINT
from .liquid import Liquid
from .medium import Medium
from .protein import ProteinLiquid

TESTED_CELSIUS = 5.0, 80.0
ALCOHOL_CELSIUS = 10.0, 30.0
"""Alcohol mixtures were measured at 20 degC only, and thin faster with temperature than sugars do."""


def temperature_limits(medium: Medium) -> Iterator[Limit]:
    low, high = ALCOHOL_CELSIUS if medium.of_kind("alcohol") else TESTED_CELSIUS
    yield Limit(
        "property temperature",
        medium.temperature - FREEZING_POINT,
        lambda t: f"The temperature, {t:.3g} degC, is outside the property laws' range of {low:g} to {high:g} degC.",
        low - 1e-9,
        high + 1e-9,
    )


def composition_limits(liquid: Liquid, place: str) -> Iterator[Limit]:
    """``place`` completes a sentence: 'at the membrane'."""
    yield Limit(
        "free water",
        liquid.free_water,
        lambda _: f"the solutes bind nearly all the water {place}, where the hydration law ends",
        lower=0.01,
        fatal=True,
        near=0.2,
    )
    used = 0.0
    for name, species in liquid.species.items():
        if highest := (species.calibration or species.entry).max_mass_fraction:
            used += liquid.mass_fraction(name) / highest
        if species.entry.solubility:
            yield _solubility_limit(liquid, name, place, *species.entry.solubility)
    laws = "published property laws were tested" if liquid.medium.is_published else "property laws are calibrated"
    yield Limit(
        "concentration",
        used,
        lambda w: f"The mass fraction {place}, {100 * w:.3g} %, is beyond the range in which the {laws}.",
        upper=1 + 1e-9,
        shown=liquid.total_mass_fraction,
    )
    if isinstance(liquid, ProteinLiquid):
        yield Limit(
            "gel",
            liquid.volume_fraction / liquid.species[liquid.protein_name].gel_fraction,
            lambda fraction: (
                f"The protein's volume fraction {place}, {fraction:.3g}, is past the gel's. This model has no gel: "
                'use polarization = "maxwell_stefan" with a retentive membrane.'
            ),
            upper=1 + 1e-6,
            shown=liquid.volume_fraction,
        )


def _solubility_limit(liquid: Liquid, name: str, place: str, at_20: float, at_60: float) -> Limit:
    """Per kg of water, log-linear in temperature, and as if the other solutes were not there."""
    cold, warm = at_20 / (1 - at_20), at_60 / (1 - at_60)
    saturation = cold * (warm / cold) ** ((liquid.medium.temperature - FREEZING_POINT - 20) / 40)
    return Limit(
        f"solubility of {name}",
        liquid.mass_fraction(name) / (1 - liquid.total_mass_fraction) / saturation,
        lambda ratio: f"{name} {place} is at {ratio:.3g} times its solubility, and may crystallize.",
        upper=1.0,
    )
