"""Measurements as experiments: a case for each set of conditions, with what was measured there."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from ..cases.case import Case
from ..cases.quantities import Number
from ..cases.specification import Specification
from ..lab.tables.roles import ResultRole

MAX_EXPERIMENTS = 1000

WATER_FLUX = "pure_water_flux"

_HELD = ("feed.temperature", "operation.pressure", "operation.flux", "channel.velocity")

_BASES = {
    "volume": "observed_rejection",
    "mass": "observed_rejection_by_mass",
    "mole": "observed_rejection_by_mole",
    "real": "real_rejection",
}


def measured_quantity(name: str, case: Specification) -> str:
    """A case's plain rejection is on its ``fit.rejection_basis``."""
    if isinstance(name, ResultRole) or not isinstance(case, Case):
        return getattr(name, "key", name)
    return _BASES[case.fit.rejection_basis if case.fit else "volume"] if name == "rejection" else name


def only_wavers(key: str, levels: Collection[Any]) -> bool:
    """Whether a condition was held, and differs by no more than a gauge's readings do: 2 K, or else a tenth."""
    if key not in _HELD:
        return False
    return bool(max(levels) - min(levels) <= (2.0 if key == "feed.temperature" else 0.1 * min(levels)))


def is_cell_run(case: Case) -> bool:
    """Whether it is a test cell over time. The data may give the duration."""
    return case.process.kind == "test_cell" and (case.fouling is not None or case.duration is not None)


@dataclass(frozen=True)
class Reading:
    """One measured number. In a batch or a run, it was taken at ``time``, or collected from ``start`` until then.

    Elsewhere the model knows no time, and ``elapsed`` only serves to look for a trend.
    """

    source: str
    row: int
    quantity: str
    solute: str | None
    value: Number
    error: float | None = None
    start: float | None = None
    time: float | None = None
    elapsed: float | None = None

    @property
    def where(self) -> str:
        return f"{self.source}: row {self.row}" if self.row else self.source

    @property
    def is_rejection(self) -> bool:
        return self.quantity in _BASES.values()

    @property
    def observable(self) -> tuple[str, str | None, str, float | None, float | None]:
        """What replicates have in common."""
        return self.quantity, self.solute, self.value.unit, self.start, self.time


@dataclass
class Experiment:
    conditions: dict[str, Any]
    case: Case
    readings: list[Reading] = field(default_factory=list)


Row = tuple[dict[str, Any], list[Reading]]
"""The conditions of a table's row, by case key, and its readings."""
