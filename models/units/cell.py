"""A test cell: one membrane point."""

from idaes.core import declare_process_block_class
from pyomo.environ import Block, Constraint, Var, units

from ..point import Profiles, Summary
from ..settings import magnitude
from .base import MembraneUnitData


@declare_process_block_class("MembraneCell")
class MembraneCellData(MembraneUnitData):
    """The membrane sees the feed itself, as in the papers. So ``area``, fixed at 1 cm2, should pass little of it."""

    def _add_transport(self) -> None:
        self.area = Var(bounds=(0, None), units=units.m**2, doc="Membrane area")
        self.area.fix(1e-4)
        self.point = Block()
        point = self._add_point(self.point, self.feed, magnitude(self.transmembrane_pressure))
        self.mean_flux = Constraint(expr=1e5 * (self.flux - self.point.flux) == 0, doc="That of the one point")
        inlet = self.states["inlet"]
        permeated = magnitude(self.area) * point.mass_flux / inlet.total_flow()
        permeated = self.define("permeated", "Permeate over inlet, by mass", permeated)
        retained = {name: 1 - permeated * point.mass_sieving(name) for name in self.feed.x}
        self._add_outlets(inlet.flows(), retained, inlet.total_flow() * (1 - permeated))

    def summary(self) -> Summary:
        return self.points[0].summary()

    def profiles(self) -> Profiles:
        return self.points[0].profiles()
