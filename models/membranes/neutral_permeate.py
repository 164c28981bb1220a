"""Keeps the permeate neutral under a law that gives each ion's passage on its own."""

from collections.abc import Iterator, Mapping
from functools import partial

from pyomo.environ import Constraint, Var

from ..physics.smooth import Scalar
from ..point.point import Submodel
from ..properties.field import Step
from ..properties.species import CHARGE
from ..solver.limits import Limit

NOTABLE_SHIFT = 0.03
"""Of a rejection."""


def needs_field(law: Submodel) -> bool:
    """Beside a protein, Donnan's potential at the wall does this."""
    mixture = law.medium.mixture
    return CHARGE in mixture.traits and not (mixture.colloid_charges or law.transports_ions)


def _shifted(name: str, shift: float) -> str:
    return (
        "With the rejections in the membrane's table, the permeate would carry a net charge. To keep it neutral, the "
        f"rejection of {name} is {100 * abs(shift):.2g} points {'lower' if shift > 0 else 'higher'} than in that table."
    )


class NeutralPermeate:
    """One potential across the membrane multiplies each ion's passage by exp(z psi), so that no current flows."""

    def __init__(self, law: Submodel) -> None:
        self._law, self._point = law, law.point
        law.block.potential = Var(initialize=0.0, doc="The wall's potential against the permeate, over R T / F")
        self.step = Step(
            law.point.film.acidity, law.block.potential, law.define.within("field"), law.medium.mixture.is_buffered
        )

    def add_neutrality(self, passages: Mapping[str, Scalar]) -> None:
        """``passages`` are those of the charged forms without the field, by volume."""
        point, self._passages = self._point, passages
        scale = point.permeate.free_volume / point.wall.free_volume
        near = {name: point.wall.x[name] * passages[name] * scale for name in self.step.weights}
        self._law.weak_charge = self.step.weak_charge(near, point.permeate.free_volume)
        self._law.block.no_current = Constraint(
            expr=self.step.imbalance(near, point.permeate.free_volume) == 0, doc="The permeate is neutral"
        )

    def limits(self) -> Iterator[Limit]:
        for name, partition in self.step.partition.items():
            shift = self._passages[name] * (partition - 1)
            yield Limit("neutral permeate", abs(shift), partial(_shifted, name), upper=NOTABLE_SHIFT, shown=shift)
