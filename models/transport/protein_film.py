"""The polarization layer of a protein and its salt: Maxwell-Stefan in volume fractions, with an electric field.

Eqs. 9 to 12, 23, 27, 31 and 32 of Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111. They hold the distance
only as flux times distance. So the independent variable is the logarithm of the protein fraction, from the bulk to the
wall, and that product is a state. Electroneutrality gives both ions from their product, the second state.
"""

from typing import Any

from pyomo.environ import Block, Constraint, exp, sqrt, value
from scipy.constants import physical_constants

from ..physics import protein
from ..physics.smooth import Scalar
from ..properties.protein import ProteinLiquid
from .domain import add_domain

FARADAY = physical_constants["Faraday constant"][0]


class ProteinFilm:
    """A film over which the protein fraction rises by the factor ``exp(log_rise)``.

    Attributes:
        peclet: Flux times thickness over the protein's dilute diffusivity.
        ion_product: That of the two ions at the wall, over the square of the salt concentration.
    """

    def __init__(
        self, block: Block, bulk: ProteinLiquid, log_rise: Scalar, elements: int, potential: bool = False
    ) -> None:
        self._block, self._bulk, self._log_rise = block, bulk, log_rise
        self._states = ["peclet", "ion_product"] + ["potential"] * potential
        self._rises = add_domain(block, "rise", elements, dict.fromkeys(self._states))
        self.peclet, self.ion_product = block.peclet[1], block.ion_product[1]
        for product in block.ion_product.values():
            product.set_value(1.0)
        self._add_bulk()
        slopes = {rise: self._slopes(rise) for rise in self._rises[1:]}
        block.force_balance = Constraint(
            self._rises[1:],
            self._states,
            rule=lambda b, rise, state: b.component(f"{state}_slope")[rise] == log_rise * slopes[rise][state],
        )

    def _add_bulk(self) -> None:
        """The co-ion is the added salt's; the protein brings its own counterions."""
        counterions = sqrt(self._fixed_charge(self._bulk.volume_fraction) ** 2 + 1e-12)
        at_bulk = {"peclet": 0.0, "ion_product": 1 + counterions, "potential": 0.0}
        self._block.at_bulk = Constraint(self._states, rule=lambda b, state: b.component(state)[0] == at_bulk[state])

    def _fixed_charge(self, fraction: Scalar) -> Scalar:
        """Like the ions, over the salt concentration."""
        bulk = self._bulk
        return bulk.charge * fraction / (bulk.species[bulk.protein_name].volume * bulk.salt)

    def _composition(self, rise: float) -> tuple[Scalar, Scalar, Scalar, Scalar]:
        keep = self._bulk.keep
        fraction = keep(self._bulk.volume_fraction * exp(rise * self._log_rise))
        fixed = keep(self._fixed_charge(fraction))
        cation, anion = protein.ion_concentrations(fixed, self._block.ion_product[rise])
        return fraction, fixed, keep(cation), keep(anion)

    def _slopes(self, rise: float) -> dict[str, Scalar]:
        """The states' derivatives with respect to ln(fraction)."""
        bulk, keep, medium = self._bulk, self._bulk.keep, self._bulk.medium
        fraction, fixed, cation, anion = self._composition(rise)
        ions, free_water = keep(cation + anion), 1 - fraction
        # Diffusivities are over the protein's, and so are inverse ratios of Stokes radii.
        radius = bulk.species[bulk.protein_name].stokes_radius
        plus, minus = (radius / ion for ion in bulk.species[bulk.salt_name].ion_radii)
        moles = keep(free_water / (medium.water_volume * bulk.salt) + ions)
        mutual = keep(-fixed / (moles * protein.ion_pair_diffusivity(plus, minus, ions / (2 * moles))))
        cation_drag = keep((cation - free_water) / plus + mutual)
        anion_drag = keep((anion - free_water) / minus - mutual)

        factor, field = keep(protein.thermodynamic_factor(fraction)), keep((cation_drag - anion_drag) / ions)
        friction = factor / protein.relative_diffusivity(fraction) - bulk.charge * field
        peclet = keep((factor + bulk.charge * fixed / ions) / friction)
        return {
            "peclet": peclet,
            "ion_product": peclet * (cation_drag * anion + anion_drag * cation),
            "potential": peclet * field + fixed / ions,
        }

    def rows(self, thickness: float) -> list[dict[str, Any]]:
        """The profile against the distance from the wall. Needs the potential."""
        bulk, block, rows = self._bulk, self._block, []
        for rise in reversed(self._rises):
            fraction, _, cation, anion = self._composition(rise)
            rows.append(
                {
                    "distance": thickness * (1 - value(block.peclet[rise]) / value(self.peclet)),
                    "volume_fraction": fraction,
                    "cation": cation * bulk.salt,
                    "anion": anion * bulk.salt,
                    "potential": block.potential[rise] * bulk.medium.RT / FARADAY,
                }
            )
        return rows
