"""Where the property laws hold."""

from collections.abc import Iterator
from functools import partial

from pyomo.environ import Expr_if

from porewise.data.solutes import WATER_MOLAR_MASS

from ..limits import Limit
from ..physics.water import FREEZING_POINT
from .liquid import Liquid
from .protein import ProteinLiquid

TESTED_CELSIUS = 5.0, 80.0
ALCOHOL_CELSIUS = 10.0, 30.0
"""Alcohol mixtures were measured at 20 degC only, and thin faster with temperature than sugars do."""


WARM_SYRUP = 0.45, 40.0
"""Above both this mass fraction and this temperature in degC, sucrose's viscosity is overestimated by 5 to 16 %."""

DILUTE_PROTEIN = 0.06
"""The volume fraction up to which proteins thicken water much as hard spheres do. A judgement."""

DILUTE_SALT = 0.01
"""In mol/kg. Up to here even a divalent salt is nearly ideal."""


def temperature_limits(liquid: Liquid) -> Iterator[Limit]:
    celsius = liquid.medium.temperature - FREEZING_POINT
    ranges = [("property laws'", celsius, *TESTED_CELSIUS)]
    if names := liquid.medium.of_kind("alcohol"):
        is_notable = sum(map(liquid.mass_fraction, names)) >= 0.01
        ranges.append(("alcohol property laws'", Expr_if(is_notable, celsius, 20.0), *ALCOHOL_CELSIUS))
    for laws, checked, low, high in ranges:
        words = f"is outside the {laws} range of {low:g} to {high:g} degC"
        describe = partial("The temperature, {1:.3g} degC, {0}.".format, words)
        yield Limit("property temperature", checked, describe, low - 1e-9, high + 1e-9)


def viscosity_limits(liquid: Liquid, place: str) -> Iterator[Limit]:
    """For where a result rests on the viscosity of this liquid."""
    if isinstance(liquid, ProteinLiquid):
        yield Limit(
            "protein viscosity",
            liquid.volume_fraction,
            lambda fraction: (
                f"The protein's volume fraction {place} is {fraction:.2g}. Its viscosity is that of hard spheres, "
                "which no measurement here supports; real proteins can be many times as viscous."
            ),
            upper=DILUTE_PROTEIN,
        )
    is_warm = liquid.medium.temperature - FREEZING_POINT >= WARM_SYRUP[1] + 1e-9
    yield Limit(
        "warm syrup",
        Expr_if(is_warm, liquid.total_mass_fraction, 0.0),
        lambda w: (
            f"The mass fraction {place} is {100 * w:.3g} %. Above {WARM_SYRUP[1]:g} degC, the viscosity of so strong "
            "a solution may be up to a sixth too high."
        ),
        upper=WARM_SYRUP[0],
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
    used = used_of_activity = 0.0
    for name, species in liquid.species.items():
        if highest := (species.calibration or species.entry).max_mass_fraction:
            used += liquid.mass_fraction(name) / highest
        if species.calibration:
            used_of_activity += liquid.mass_fraction(name) / species.calibration.activity_up_to
        if species.kind == "salt" and species.is_users:
            yield _ideal_salt_limit(liquid, name, place)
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
    yield Limit(
        "activity",
        Expr_if(used <= 1 + 1e-9, used_of_activity, 0.0),
        lambda w: (
            f"The mass fraction {place}, {100 * w:.3g} %, is beyond the measurements of osmotic pressure behind the "
            "property laws."
        ),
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


def _ideal_salt_limit(liquid: Liquid, name: str, place: str) -> Limit:
    return Limit(
        f"ideal {name}",
        liquid.x[name] / (liquid.water_fraction * WATER_MOLAR_MASS),
        lambda molality: (
            f"{name} {place}, at {molality:.2g} mol/kg, is beyond the range of an ideal salt. Its osmotic pressure may "
            "be too high: by a quarter or more, if one of its ions is divalent."
        ),
        upper=DILUTE_SALT,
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
