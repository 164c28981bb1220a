"""A well-mixed module: one point in a recirculation loop, which sees the retentate."""

from collections.abc import Iterator

from pyomo.environ import Block, Constraint, Var, exp, log

from porewise.data.cases.schema.membrane import Numerics

from ...modelling.settings import magnitude
from ...physics.smooth import Scalar
from ...point.point import Profiles
from .flow_pattern import FlowPattern


class WellMixed(FlowPattern):
    """The point is at the mean of the inlet's and the retentate's pressure."""

    @classmethod
    def point_count(cls, numerics: Numerics) -> int:
        return 1

    @property
    def _has_drop(self) -> bool:
        has_spacer_friction = self.setup.channel.has_spacer and self.module.array is not None
        return self.has_given_drop or self.has_duct_friction or has_spacer_friction

    def build(self) -> dict[str, Scalar]:
        module, names = self.module, list(self.feed.x)
        module.log_enrichment = Var(names, initialize=0.0, doc="ln of the retentate's over the inflow's mass fraction")
        module.point = Block()
        bulk = self.enriched(module.point, dict(module.log_enrichment.items()))
        pressure = self.setup.local_pressure(module.point, module.applied - self.pressure_drop / 2)
        drop = self.pressure_drop if self._has_drop else None
        self.point = self.add_point(module.point, bulk, pressure, drop=drop, is_whole_channel=False)
        self._add_balances()
        self._add_pressure_drop()
        return {name: (1 - module.permeated) * exp(module.log_enrichment[name]) for name in names}

    def _add_balances(self) -> None:
        module, point, permeated = self.module, self.point, self.module.permeated
        module.solute_balance = Constraint(
            list(self.feed.x),
            rule=lambda b, n: b.log_enrichment[n] + log(1 - permeated + permeated * point.mass_sieving(n)) == 0,
            doc="What enters leaves with the retentate or the permeate",
        )
        module.permeation = Constraint(
            expr=self.area * point.mass_flux / (permeated * module.inflow) == 1, doc="Area times mass flux"
        )

    def _add_pressure_drop(self) -> None:
        if not self._has_drop:
            self.module.pressure_drop.fix(0)
        elif not self.has_given_drop:
            lost = self.setup.ramp.friction * self.point.flow.pressure_drop
            self.module.total_drop = Constraint(
                expr=1e-5 * (self.pressure_drop - lost) == 0, doc="Total drop of the channel"
            )

    def guess(self) -> None:
        """While little permeates, the retentate is like the inflow, as its unknowns have it from the start."""

    def recirculation_flow(self) -> Scalar | None:
        if self.module.array and self.point.flow.has_gradient:
            return self.module.array.cross_section * self.point.flow.velocity
        return None

    def recirculation_power(self) -> Scalar | None:
        if (flow := self.recirculation_flow()) is not None:
            return flow * self.pressure_drop
        if self.point.flow.has_gradient:
            return magnitude(self.module.area) * self.point.flow.dissipation
        return None

    def warnings(self) -> Iterator[str]:
        if self.setup.channel.has_spacer and not self._has_drop:
            yield (
                "A well-mixed module with a spacer has no pressure drop here, since its path is not known. So the "
                "pumps' power leaves out its loop, often the larger part. Give its element, or its pressure_drop."
            )

    def profiles(self) -> Profiles:
        return self.point.profiles()
