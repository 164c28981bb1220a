"""The base of laws that give each solute's passage in closed form, with the flux from Darcy's law."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import count

from pyomo.environ import Constraint

from ..physics.smooth import Scalar, positive_part
from ..point.point import Submodel, TableT
from ..properties.species import CHARGE, PROTEINS
from ..solver.limits import Limit
from .neutral_permeate import NeutralPermeate, needs_field


class MembraneLaw(Submodel[TableT], ABC):
    """The base of a new membrane law: give ``passage``, and register the class with ``register_law``.

    The flux follows from Darcy's law, with the pressure less ``osmotic_difference``. A unit makes one instance for
    each of its points. Numbers are Pyomo expressions in SI units, so use Pyomo's ``exp`` and ``log`` on them.
    An electric field changes the passages of ions as far as it takes to keep the permeate neutral.

    Keyword Args:
        block (Block): Where its equations go. The unit gives it.
        point (Point): The membrane point that it belongs to. The unit gives it too.

    Attributes:
        membrane (MembraneTable): The law's table.
        point (Point): Has the ``flux``, the ``pressure``, and the ``wall`` and ``permeate`` liquids.
        medium (Medium): Has the ``temperature``, and each solute's constants in ``species``.
        solutes (list[str]): The solutes' names.
        define (Intermediates): ``define(name, doc, expression, *index)`` names a step of a calculation.

    Examples:
        >>> from typing import Annotated
        >>> from porewise.flowsheets import simulate
        >>> from porewise.models import MembraneLaw, MembraneTable, quantity, register_law
        >>> class LeakyTable(MembraneTable):
        ...     leak: Annotated[float, quantity("m/s", "1 um/s")]
        >>> class Leaky(MembraneLaw):
        ...     def passage(self, solute):
        ...         return self.membrane.leak / (self.membrane.leak + self.point.flux)
        >>> register_law("leaky", LeakyTable, Leaky)
        >>> membrane = {"model": "leaky", "leak": "1 um/s", "permeability": "3 LMH/bar"}
        >>> result = simulate("glucose", {"membrane": membrane, "operation": {"flux": "9 um/s"}})
        >>> round(result.real_rejection["glucose"], 2)
        0.9
    """

    carries = PROTEINS | {CHARGE}

    @abstractmethod
    def passage(self, solute: str) -> Scalar:
        """The permeate's concentration over the wall's, per volume."""

    def neutral_passage(self, acid: str, passage: Scalar) -> Scalar:
        """That of a weak acid's neutral form, from the ``passage`` of its charged ones. A gas passes freely."""
        return 1.0 if self.medium.species[acid].entry.gas_diffusivity else passage

    def osmotic_difference(self) -> Scalar:
        """What osmosis takes from the pressure."""
        return self.point.wall.osmotic_pressure - self.point.permeate.osmotic_pressure

    def keep(self, expression: Scalar) -> Scalar:
        """The same as ``define``, with a number for a name. Laws written for release 0.1.0 may call it."""
        return self.define("intermediate", "A step of the membrane law", expression, next(self._numbers))

    @cached_property
    def _numbers(self) -> "count[int]":
        return count(1)

    def build(self) -> None:
        self._field = NeutralPermeate(self) if needs_field(self) else None
        passages = self._passages()
        self.block.solute_passage = Constraint(
            list(passages), rule=lambda _, name: self.point.real_passage(name) == passages[name], doc="The membrane law"
        )
        if not self.point.film.sets_flux:
            self._add_darcys_law()

    def _passages(self) -> dict[str, Scalar]:
        """Of the solutes that have no equations of their own."""
        passages = {name: self.passage(name) for name in self.solutes}
        if self._field is None:
            return passages
        self._field.add_neutrality(dict(passages))
        for name, weights in self._field.step.weights.items():
            own = {z: passages[name] if z else self.neutral_passage(name, passages[name]) for z in weights}
            passages[name] = sum(weight * own[z] for z, weight in weights.items())
        return passages

    def limits(self) -> Iterator[Limit]:
        return self._field.limits() if self._field else iter(())

    def _add_darcys_law(self) -> None:
        point, pressure = self.point, self.point.film.membrane_pressure
        drive = 1 - self.setup.ramp.osmosis * self.osmotic_difference() / pressure
        drive = self.define("drive", "Pressure less the osmotic difference, over the pressure", drive)
        resisted = point.flux * point.permeate.viscosity * self.setup.resistance / pressure
        self.block.darcy = Constraint(expr=resisted == positive_part(drive, 1e-5), doc="Darcy's law")
