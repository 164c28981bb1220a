"""The ranges of the property laws that every family shares, or that follow from the library's entries."""

from collections.abc import Iterator
from typing import Any

from pyomo.environ import Expr_if

from ..physics.smooth import Scalar
from ..solver.limits import Limit
from .composition import Composition

TESTED_CELSIUS = 5.0, 80.0

WARM_SYRUP = 0.45, 40.0
"""Above both this mass fraction and this temperature in degC, sucrose's viscosity is overestimated by 5 to 16 %."""

LEAST_FREE_WATER = 0.01
ROUNDING = 1e-9


def temperature_limit(celsius: Scalar, laws: str, lowest: float, highest: float) -> Limit:
    return Limit(
        "property temperature",
        celsius,
        lambda t: f"The temperature, {t:.3g} degC, is outside the {laws} range of {lowest:g} to {highest:g} degC.",
        lowest - ROUNDING,
        highest + ROUNDING,
    )


def warm_syrup_limit(liquid: Composition, place: str) -> Limit:
    fraction, celsius = WARM_SYRUP
    return Limit(
        "warm syrup",
        Expr_if(liquid.medium.celsius >= celsius + ROUNDING, liquid.total_mass_fraction, 0.0),
        lambda w: (
            f"The mass fraction {place} is {100 * w:.3g} %. Above {celsius:g} degC, the viscosity of so strong a "
            "solution may be up to a sixth too high."
        ),
        upper=fraction,
    )


def common_limits(liquid: Composition, place: str) -> Iterator[Limit]:
    """``place`` completes a sentence: 'at the membrane'."""
    yield Limit(
        "free water",
        liquid.free_water,
        lambda _: f"the solutes bind nearly all the water {place}, and the property laws do not hold there",
        lower=LEAST_FREE_WATER,
        fatal=True,
        near=0.2,
    )
    yield temperature_limit(liquid.medium.celsius, "property laws'", *TESTED_CELSIUS)
    yield from _mass_fraction_limits(liquid, place)
    for name, species in liquid.species.items():
        if species.entry.solubility and not species.entry.ions:  # Ions have their saturation indices.
            yield _solubility_limit(liquid, name, place)


def _mass_fraction_limits(liquid: Composition, place: str) -> Iterator[Limit]:
    """Each solute uses up a share of its own range, and the shares add up."""
    used = used_of_activity = 0.0
    for name, species in liquid.species.items():
        if highest := (species.calibration or species.entry).max_mass_fraction:
            used += liquid.mass_fraction(name) / highest
        if species.calibration:
            used_of_activity += liquid.mass_fraction(name) / species.calibration.activity_up_to

    def beyond(topic: str, share: Scalar, words: str) -> Limit:
        return Limit(
            topic,
            share,
            lambda w: f"The mass fraction {place}, {100 * w:.3g} %, is beyond the {words}.",
            upper=1 + ROUNDING,
            shown=liquid.total_mass_fraction,
        )

    laws = "published property laws were tested" if liquid.medium.is_published else "property laws are calibrated"
    yield beyond("concentration", used, f"range in which the {laws}")
    unless_said = Expr_if(used <= 1 + ROUNDING, used_of_activity, 0.0)
    yield beyond("activity", unless_said, "measurements to which the osmotic pressure is calibrated")


def saturation_ratio(solubility: Any, celsius: Scalar) -> Scalar:
    """The mass that dissolves in a kg of water, log-linear between the mass fractions at 20 and at 60 degC."""
    cold, warm = (fraction / (1 - fraction) for fraction in solubility)
    return cold * (warm / cold) ** ((celsius - 20) / 40)


def _solubility_limit(liquid: Composition, name: str, place: str) -> Limit:
    """As if the other solutes were not there."""
    saturation = saturation_ratio(liquid.species[name].entry.solubility, liquid.medium.celsius)
    return Limit(
        f"solubility of {name}",
        liquid.mass_fraction(name) / (1 - liquid.total_mass_fraction) / saturation,
        lambda ratio: f"{name} {place} is at {ratio:.3g} times its solubility, and may crystallize.",
        upper=1.0,
    )
