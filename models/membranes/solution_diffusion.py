"""Solution-diffusion: a permeability for each solute."""

from collections.abc import Iterator
from functools import cached_property, partial

from porewise.data.cases.components import table_entry
from porewise.data.cases.schema.membrane import SolutionDiffusionMembrane

from ..physics import black_box, water
from ..physics.smooth import Scalar
from ..point.point import Summary
from ..solver.limits import Limit
from .law import MembraneLaw

NOTABLE_SHARE = 0.05


def _guessed_neutral_form(name: str, share: float) -> str:
    return (
        f"{100 * share:.0f} % of {name} is neutral at the membrane, and is given the permeability of its ion. It "
        f"probably passes more easily. Fit or give membrane.neutral_permeability.{name}."
    )


def _too_permeable(name: str, ratio: float) -> str:
    return (
        f"The membrane passes {name} {ratio:.3g} times as easily as the film does. That is not physical, "
        "so the model does not suit this membrane, however well it fits."
    )


class SolutionDiffusion(MembraneLaw[SolutionDiffusionMembrane]):
    citation = "Solution-diffusion, as in Nguyen et al., J. Membr. Sci. 601 (2020) 117907"

    holds_small_solutes = True

    @cached_property
    def permeating(self) -> list[str]:
        """A protein without a permeability is held."""
        table = self.membrane.solute_permeability
        return [name for name in self.solutes if name in table or not self.medium.species[name].entry.is_protein]

    def passage(self, solute: str) -> Scalar:
        return self._passage_at(solute, self.solute_permeability(solute)) if solute in self.permeating else 0.0

    def _passage_at(self, solute: str, permeability: Scalar) -> Scalar:
        return black_box.solution_diffusion(self.point.flux, permeability)

    def neutral_passage(self, acid: str, passage: Scalar) -> Scalar:
        if (permeability := self.neutral_permeability(acid)) is None:
            return super().neutral_passage(acid, passage)
        return self._passage_at(acid, permeability)

    def solute_permeability(self, solute: str) -> Scalar:
        warming = self.setup.shared("warming", self._warming)
        return table_entry(self.membrane.solute_permeability, solute, self.solutes) * warming

    def neutral_permeability(self, acid: str) -> Scalar | None:
        given = self.membrane.neutral_permeability.get(acid)
        return None if given is None else given * self.setup.shared("warming", self._warming)

    def _warming(self) -> Scalar:
        """The solutes' permeabilities over those that were measured: by Arrhenius's law, or else as water's."""
        measured_at, energy = self.membrane.permeability_temperature, self.membrane.solute_activation_energy
        if measured_at is None:
            return 1.0
        if energy is None:
            factor = water.viscosity(measured_at) / self.medium.water_viscosity
        else:
            factor = black_box.arrhenius(energy, self.medium.temperature, measured_at)
        return self.setup.define("warming", "Solute permeability over that at its own temperature", factor)

    def summary(self) -> Summary:
        return {"solute_permeability": {name: self.solute_permeability(name) for name in self.permeating}}

    def limits(self) -> Iterator[Limit]:
        yield from super().limits()
        yield from self.guessed_forms()
        yield from self.permeability_limits(self.permeating)

    def guessed_forms(self) -> Iterator[Limit]:
        for name, species in self.medium.species.items():
            if species.pK and not species.entry.gas_diffusivity and self.neutral_permeability(name) is None:
                neutral = self.point.film.acidity.forms[name].get(0, 0.0)
                yield Limit(f"neutral {name}", neutral, partial(_guessed_neutral_form, name), upper=NOTABLE_SHARE)

    def permeability_limits(self, names: list[str]) -> Iterator[Limit]:
        for name in names:
            if (coefficient := self.point.film.coefficient(name)) is not None:
                ratio = self.solute_permeability(name) / coefficient
                yield Limit(f"permeability to {name}", ratio, partial(_too_permeable, name), upper=1.0)
