"""A test cell: one membrane point, steady or over time."""

from collections.abc import Iterator

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Block, Constraint, Var, units

from porewise.data.cases.schema.membrane import Numerics
from porewise.data.display import DURATION

from ..domain import RADAU_POINTS
from ..point import Deposit, Point, Profiles, Summary
from ..settings import magnitude
from ..solver.cold_start import ContinuationParameter
from ..solver.limits import Limit
from .base import MembraneUnitData
from .cell_run import CellRun
from .clock import time_elements
from .course import mesh_limits


@declare_process_block_class("MembraneCell")
class MembraneCellData(MembraneUnitData):
    """The membrane sees the feed itself, as in the papers. So ``area``, fixed at 1 cm2, should pass little of it.

    Over time, ``transmembrane_pressure``, ``flux`` and the ports are those at the start. ``constant`` says which stays.
    """

    CONFIG = MembraneUnitData.CONFIG()
    CONFIG.declare("has_duration", ConfigValue(default=False, domain=bool, description="Fix duration: a run over time"))
    CONFIG.declare("constant", ConfigValue(default="pressure", domain=In(["pressure", "flux"])))

    def _process(self) -> str:
        return "cell_run" if self.config.has_duration else "test_cell"

    def _point_count(self, numerics: Numerics) -> int:
        return cell_points(self.config.has_duration, numerics)

    def _is_reported(self, block: Block) -> bool:
        return block.index() == 1 or not self.config.has_duration

    def _add_transport(self) -> None:
        self.area = Var(bounds=(0, None), units=units.m**2, doc="Membrane area")
        self.area.fix(1e-4)
        self.point = Block()
        clean = Deposit(gel=lambda _: 0.0) if self.fouling_table and self.fouling_table.is_gel else Deposit()
        point = self._add_point(self.point, self.feed, magnitude(self.transmembrane_pressure), deposit=clean)
        self.mean_flux = Constraint(expr=1e5 * (self.flux - self.point.flux) == 0, doc="That of the one point")
        inlet = self.states["inlet"]
        permeated = magnitude(self.area) * point.mass_flux / inlet.total_flow()
        permeated = self.define("permeated", "Permeate over inlet, by mass", permeated)
        retained = {name: 1 - permeated * point.mass_sieving(name) for name in self.feed.x}
        self._add_outlets(inlet.flows(), retained, inlet.total_flow() * (1 - permeated))
        self.run = self._add_run(point) if self.config.has_duration else None

    def _add_run(self, first: Point) -> CellRun:
        self.duration = Var(initialize=0.0, bounds=(0, None), units=units.s, doc="Of the run")
        self.course = Block()
        return CellRun(
            self.course,
            first,
            magnitude(self.duration),
            self.fouling_table,
            self.config.constant == "flux",
            lambda block, deposit: self._add_later_point(block, self.feed, deposit),
        )

    def continuation_parameters(self) -> list[ContinuationParameter]:
        found = super().continuation_parameters()
        if self.run is not None and self.duration.fixed:
            found.append(ContinuationParameter(self.duration, 0.0, DURATION, 1))
        return found

    def limits(self) -> Iterator[Limit]:
        yield from super().limits()
        yield from mesh_limits(self.points)

    def summary(self) -> Summary:
        return (self.run or self.points[0]).summary()

    def profiles(self) -> Profiles:
        return (self.run or self.points[0]).profiles()


def cell_points(has_duration: bool, numerics: Numerics) -> int:
    if not has_duration:
        return 1
    return 1 + RADAU_POINTS * time_elements(numerics.elements)
