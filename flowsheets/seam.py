"""The seam between a process and the tasks. A case is one way to supply it, and a flowsheet built by hand another."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import singledispatch
from typing import Any, NamedTuple, Protocol

from pyomo.core.base.var import VarData
from pyomo.environ import Block

from porewise.data.cases.specification import Specification
from porewise.data.study.observables import Observable
from porewise.models.physics.smooth import Scalar
from porewise.models.point.point import Profiles, Summary
from porewise.models.solver.continuation.cold_start import Start
from porewise.models.solver.limits import Limit
from porewise.models.units.ratings.doubts import Doubt

Matters = Callable[[Sequence[VarData | None]], list[bool]]
"""Says of each variable whether any equation or result depends on it."""


class Description(NamedTuple):
    """What is said of a process, whatever its solution."""

    citations: list[str]
    warnings: list[str]


class Solvable(Protocol):
    """What a task needs of a process. A task adds nothing to its model.

    Attributes:
        model: It is square.
        inputs: The fixed variable behind each of the specification's numbers, in SI units.
        ties: Other fixed variables, each with the expression in the inputs that it follows.
    """

    specification: Specification
    model: Block
    inputs: Mapping[str, VarData]
    ties: Sequence[tuple[VarData, Scalar]]

    def outputs(self) -> Summary:
        """The results, as expressions in SI units."""

    def output(self, key: str, where: str) -> Scalar:
        """One result, by the key that a user wrote in the table ``where``."""

    def measured(self, observable: Observable, where: str) -> Scalar:
        """What the model predicts for a reading of the file ``where``."""

    def limits(self) -> Iterable[Limit]:
        """The limits beyond the ones of the start's parts."""

    def start(self) -> Start:
        """How it is solved from cold."""

    def constraints(self, free: Collection[str]) -> list[Any]:
        """Inequalities that keep the inputs valid while a search moves the ``free`` ones."""

    def equipment_loads(self) -> Mapping[str, Scalar]:
        """Shares of the vendors' limits, which an optimum keeps below 1. Each is under the limit's key."""

    def edges(self) -> Mapping[str, Scalar]:
        """Numbers that reach 1 shortly before the equations lose their solution. Each is under the words for that."""

    def doubts(self) -> Sequence[Doubt]:
        """How its membranes may differ from the constants that stand for them."""

    def describe(self, matters: Matters) -> Description: ...

    def profiles(self) -> Profiles:
        """Tables of the solution that is in the model."""


@singledispatch
def build(specification: object) -> Solvable:
    """Each kind of specification registers how it is built."""
    raise TypeError(f"A {type(specification).__name__} is no case and no process.")
