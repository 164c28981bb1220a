"""The Fick diffusivity of a charged protein in salt water, from the Maxwell-Stefan balances of it and its ions.

Eqs. 9 to 12, 23, 31 and 32 of Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111.
"""

from typing import NamedTuple

from ..intermediates import Intermediates
from ..physics import protein
from ..physics.smooth import Scalar


class Salt(NamedTuple):
    """``water`` is pure water's molarity over the salt's. The ions' diffusivities are over the protein's."""

    water: Scalar
    plus: Scalar
    minus: Scalar


class Diffusion(NamedTuple):
    """``diffusivity`` is over the dilute one."""

    diffusivity: Scalar
    field: Scalar
    cation_drag: Scalar
    anion_drag: Scalar


def diffuse(
    fraction: Scalar, charge: Scalar, amounts: tuple[Scalar, Scalar, Scalar], salt: Salt, define: Intermediates
) -> Diffusion:
    """``amounts`` are the protein's charge, the cation and the anion, each over the salt concentration."""
    fixed, cation, anion = amounts
    ions, free_water = define("ions", "Both small ions, over the salt", cation + anion), 1 - fraction
    moles = define("moles", "Water and ions, over the salt", free_water * salt.water + ions)
    mutual = -fixed / (moles * protein.ion_pair_diffusivity(salt.plus, salt.minus, ions / (2 * moles)))
    mutual = define("ion_friction", "Friction between the two ions", mutual)
    cation_drag = define("cation_drag", "Friction on the cation", (cation - free_water) / salt.plus + mutual)
    anion_drag = define("anion_drag", "Friction on the anion", (anion - free_water) / salt.minus - mutual)

    factor = define("thermodynamic_factor", "Of hard spheres", protein.thermodynamic_factor(fraction))
    field = define("field", "Electric field from the ions' friction", (cation_drag - anion_drag) / ions)
    friction = factor / protein.relative_diffusivity(fraction) - charge * field
    found = (factor + charge * fixed / ions) / friction
    found = define("relative_diffusivity", "The protein's Fick diffusivity, over its dilute one", found)
    return Diffusion(found, field, cation_drag, anion_drag)
