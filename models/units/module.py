"""A membrane module: points along a length, or one well-mixed point."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Block, Constraint, Var, exp, log, units, value

from porewise.data.cases.schema.membrane import Channel, Numerics
from porewise.data.cases.schema.process import Array, channel_of
from porewise.data.display import AREA, PERCENT
from porewise.data.errors import InputError

from ..crossflow import depth
from ..domain import RADAU_POINTS, State, add_domain
from ..physics.smooth import Scalar
from ..point import Deposit, Point, Profiles, Summary
from ..properties.liquid import Liquid
from ..properties.species import first_given
from ..settings import Settings, magnitude
from ..solver.cold_start import ContinuationParameter
from ..solver.limits import Limit
from .base import MembraneUnitData, suggest
from .blocking import add_mean_over_run
from .charge_drift import add_charge_drift
from .course import DRY_BELOW, mesh_limits, point_row
from .elements import ElementArray, loop_limit
from .ion_levels import add_levels, level_states

EASY_RECOVERY = 1e-3


@declare_process_block_class("MembraneModule")
class MembraneModuleData(MembraneUnitData):
    """Fix ``area`` or ``recovery``: the permeate over the inlet, by mass. ``flux`` is the mean flux.

    In plug flow the coordinate is the logarithm of the mass that is left, scaled to run from 0 to 1. The mesh then
    suits any recovery, and constant rejections are integrated exactly.
    """

    CONFIG = MembraneUnitData.CONFIG()
    CONFIG.declare("mixing", ConfigValue(default="plug_flow", domain=In(["plug_flow", "well_mixed"])))
    CONFIG.declare("has_wash_inlet", ConfigValue(default=False, domain=bool, description="Adds the port wash_inlet"))
    CONFIG.declare(
        "has_pressure_drop",
        ConfigValue(
            default=False, domain=bool, description="Fix pressure_drop yourself. Otherwise the channel sets it"
        ),
    )

    CONFIG.declare("elements", ConfigValue(description="A process's element, elements_per_vessel and vessels"))

    def _flowing_channel(self, channel: Settings) -> tuple[Channel, Channel]:
        """Elements give the length, and in plug flow the velocity."""
        self.array: ElementArray | None = None
        if self.config.elements is None:
            return super()._flowing_channel(channel)
        self.bought = Settings(self, "elements", Array.read(self.config.elements, "elements"))
        if self.bought.table.element is None:
            raise InputError(f'{self.name}: elements needs an element, like {{"area": "7.6 m^2", "length": "1 m"}}.')
        self.array = ElementArray(self.bought.view, channel.view)
        given = {"length": self.array.length}
        if self.config.mixing == "plug_flow" and self.array.has_cross_section:
            self.velocity = Var(initialize=0.1, bounds=(0, None), units=units.m / units.s, doc="At the inlet")
            given["velocity"] = magnitude(self.velocity)
        return channel_of(channel.table, True, self.config.mixing), channel.view.model_copy(update=given)

    def _add_elements(self, array: ElementArray) -> None:
        self.share_of_the_area = Var(initialize=1.0, doc="In use. It is less only during a cold start")
        self.share_of_the_area.fix()
        self.array_area = Constraint(
            expr=magnitude(self.area) / array.area == self.share_of_the_area, doc="That of all the elements"
        )
        if self.component("velocity") is not None:
            flow = self.inflow / self.mixed.density
            self.continuity = Constraint(
                expr=magnitude(self.velocity) == flow / array.cross_section, doc="At the inlet"
            )

    def _add_transport(self) -> None:
        self.area = Var(initialize=1.0, bounds=(0, None), units=units.m**2, doc="Membrane area")
        self.recovery = Var(initialize=EASY_RECOVERY, bounds=(0, None), doc="Permeate over inlet, by mass")
        self.pressure_drop = Var(initialize=0.0, units=units.Pa, doc="From the inlet to the retentate")
        self._neglects_pressure_drop = False
        self._add_inflow()
        retained = self._add_length() if self.config.mixing == "plug_flow" else self._add_mixed_loop()
        self._add_outlets(self.entering, retained, self.inflow * (1 - self.permeated), magnitude(self.pressure_drop))
        self._add_mean_flux(retained)
        if self.array:
            self._add_elements(self.array)

    def _point_count(self, numerics: Numerics) -> int:
        return module_points(self.config.mixing, numerics)

    def _process(self) -> str:
        return "module"

    def _is_reported(self, block: Block) -> bool:
        return self.config.mixing == "well_mixed"

    def _add_point(self, block: Block, bulk: Liquid, pressure: Scalar, **flow: Scalar) -> Point:
        if self.fouling_table is None:
            return super()._add_point(block, bulk, pressure, **flow)
        block.log_resistance = Var(initialize=0.0, doc="ln of a run's mean resistance over the clean membrane's")
        point = super()._add_point(block, bulk, pressure, deposit=Deposit(block.log_resistance), **flow)
        block.run = Block()
        add_mean_over_run(block.run, point, self.fouling_table, block.log_resistance)
        return point

    @property
    def applied(self) -> Scalar:
        return magnitude(self.transmembrane_pressure)

    @property
    def _has_duct_friction(self) -> bool:
        return self.setup.channel.is_duct and self.setup.channel.length is not None

    def _add_inflow(self) -> None:
        inlet = self.states["inlet"]
        self.entering, self.mixed = inlet.flows(), self.feed
        if self.config.has_wash_inlet:
            if self.config.mixing != "well_mixed":
                raise InputError(f'{self.name}: has_wash_inlet needs mixing="well_mixed".')
            wash = self._add_stream("wash_inlet", is_inlet=True).flows()
            self.entering = {name: flow + wash[name] for name, flow in self.entering.items()}
        self.inflow = self.define("total_inflow", "Inlet and wash together", sum(self.entering.values()), unit="kg/s")
        if self.config.has_wash_inlet:
            self.mixed = Liquid.by_mass(
                self.setup.medium, self.entering, self.inflow, self.define.within("mixed_liquid")
            )
        self.define("permeated", "Permeate over all inflow, by mass", self.recovery * inlet.total_flow() / self.inflow)

    def _add_mean_flux(self, retained: dict[str, Scalar]) -> None:
        define = self.define.within("permeate_liquid")
        masses = {name: self.mixed.mass_fraction(name) * (1 - share) for name, share in retained.items()}
        self.mixed_permeate = Liquid.by_mass(self.setup.medium, masses, self.permeated, define)
        volume_flow = self.permeated * self.inflow / self.mixed_permeate.density
        volume_flow = define("volume_flow", "Volume flow of the permeate", volume_flow, unit="L/s")
        self.mean_flux = Constraint(
            expr=magnitude(self.flux) * magnitude(self.area) / volume_flow == 1,
            doc="The permeate's volume over the area",
        )

    def _enriched(self, block: Block, log_enrichment: dict[str, Scalar]) -> Liquid:
        masses = {name: self.mixed.mass_fraction(name) * exp(rise) for name, rise in log_enrichment.items()}
        return self._bulk_liquid(block, masses)

    def _add_mixed_loop(self) -> dict[str, Scalar]:
        names, permeated = list(self.feed.x), self.permeated
        self.log_enrichment = Var(names, initialize=0.0, doc="ln of the retentate's over the inflow's mass fraction")
        self.point = Block()
        bulk = self._enriched(self.point, dict(self.log_enrichment.items()))
        pressure = self._local_pressure(self.point, self.applied - magnitude(self.pressure_drop) / 2)
        has_spacer = self.setup.channel.has_spacer
        has_drop = self.config.has_pressure_drop or self._has_duct_friction or (has_spacer and self.array is not None)
        self._neglects_pressure_drop = has_spacer and not has_drop
        point = self._add_point(self.point, bulk, pressure, drop=magnitude(self.pressure_drop) if has_drop else 0)
        self.solute_balance = Constraint(
            names,
            rule=lambda b, n: b.log_enrichment[n] + log(1 - permeated + permeated * point.mass_sieving(n)) == 0,
            doc="What enters leaves with the retentate or the permeate",
        )
        self.permeation = Constraint(
            expr=magnitude(self.area) * point.mass_flux / (permeated * self.inflow) == 1, doc="Area times mass flux"
        )
        if not has_drop:
            self.pressure_drop.fix(0)
        elif not self.config.has_pressure_drop:
            lost = self.setup.friction * point.flow.pressure_drop
            self.total_drop = Constraint(expr=1e-5 * (magnitude(self.pressure_drop) - lost) == 0, doc="Of the channel")
        return {name: (1 - permeated) * exp(self.log_enrichment[name]) for name in names}

    def _add_length(self) -> dict[str, Scalar]:
        names, length = list(self.feed.x), Block()
        self.length = length
        states = {
            "log_enrichment": State("ln of the mass fraction over the inlet's", names),
            "scaled_area": State("Area so far, over the area scale"),
            "lost_pressure": State("Pressure drop so far, over the transmembrane pressure"),
        }
        self.positions = add_domain(length, "position", self.setup.numerics.elements, states | level_states(self.feed))
        for variable in (*length.log_enrichment[0, :], length.scaled_area[0], length.lost_pressure[0]):
            variable.fix(0)
        self.define("extent", "ln of the inlet's over the retentate's mass flow", -log(1 - self.permeated))
        define = self.define.on(length)
        water_flux = self.setup.permeability * self.setup.medium.water_density * self.applied
        self.water_flux = define("water_mass_flux", "Of pure water, at the inlet", water_flux, unit="kg/m**2/hour")
        scale = self.extent * self.inflow / self.water_flux
        self.area_scale = define("area_scale", "Typical size of the area", scale, unit="m**2")

        length.point = Block(self.positions)
        self._add_balances({s: self._point_at(s) for s in self.positions})
        return {name: self._retained_at(1, name) for name in names}

    def _retained_at(self, s: float, name: str) -> Scalar:
        return exp(self._log_retained(s, name))

    def _log_retained(self, s: float, name: str) -> Scalar:
        return self.length.log_enrichment[s, name] - s * self.extent

    def _add_balances(self, points: dict[float, Point]) -> None:
        length, inside, define = self.length, self.positions[1:], self.define.on(self.length)
        drift = add_charge_drift(length, self.feed, {s: points[s] for s in inside}, self._retained_at)
        steepness = {}
        if length.component("level") is not None:
            steepness = add_levels(length, self.feed, self.feed.mass_fraction, self._log_retained, define)

        def balance(_: Block, s: float, name: str) -> Scalar:
            rate = drift(s, name) - self.extent * points[s].mass_sieving(name)
            if (s, name) in steepness:
                return length.level_slope[s, name] == steepness[s, name] * rate
            return length.log_enrichment_slope[s, name] == self.extent + rate

        length.solute_balance = Constraint(
            inside, list(self.feed.x), rule=balance, doc="What the permeate does not take enriches the retentate"
        )
        spread = {}
        for s in inside:
            area = exp(-s * self.extent) * self.water_flux / points[s].mass_flux
            spread[s] = define("area_per_position", "Slope of the scaled area", area, s)
        length.permeation = Constraint(
            inside, rule=lambda b, s: b.scaled_area_slope[s] == spread[s], doc="The area that passes the permeate"
        )
        length.friction = Constraint(
            inside,
            rule=lambda b, s: b.lost_pressure_slope[s] == self._loss_per_area(points[s]) * spread[s],
            doc="The pressure lost over that area",
        )
        self.total_area = Constraint(
            expr=magnitude(self.area) / self.area_scale == length.scaled_area[1], doc="The area up to the outlet"
        )
        if not (self.config.has_pressure_drop or self.setup.channel.has_spacer or self._has_duct_friction):
            self.pressure_drop.fix(0)
        elif not self.config.has_pressure_drop:
            self.total_drop = Constraint(
                expr=magnitude(self.pressure_drop) / self.applied == length.lost_pressure[1], doc="Up to the outlet"
            )

    def _point_at(self, s: float) -> Point:
        length, block = self.length, self.length.point[s]
        if s == 0:
            return self._add_point(block, self.feed, self.applied, drop=0)
        bulk = self._enriched(block, {name: length.log_enrichment[s, name] for name in self.feed.x})
        speed = exp(-s * self.extent) * self.feed.density / bulk.density
        speed = self.define.on(block)("speed", "Cross-flow velocity over the inlet's", speed)
        pressure = self._local_pressure(block, self.applied * (1 - length.lost_pressure[s]))
        return self._add_point(block, bulk, pressure, speed=speed, drop=0)

    def _loss_per_area(self, point: Point) -> Scalar:
        """The share of the pressure that is lost over ``area_scale``. A given drop is spread evenly over the area."""
        channel = cast(Any, self.setup.channel)
        if self.config.has_pressure_drop:
            return magnitude(self.pressure_drop) / self.applied * self.area_scale / magnitude(self.area)
        if self._has_duct_friction:
            return (
                self.setup.friction * point.flow.pressure_drop / self.applied * self.area_scale / magnitude(self.area)
            )
        if not channel.has_spacer:
            return 0.0
        cross_section = self.inflow / (self.feed.density * channel.velocity)
        length = self.area_scale * depth(channel) / cross_section
        return self.setup.friction * point.flow.pressure_gradient * length / self.applied

    def _plain_inflow(self, feed: Liquid) -> Liquid:
        flows = {name: value(flow) for name, flow in self.entering.items()}
        return Liquid.by_mass(feed.medium, flows, sum(flows.values()))

    @property
    def easy_recovery(self) -> float:
        return min(EASY_RECOVERY, self.recovery.value) if self.recovery.fixed else EASY_RECOVERY

    def guess(self, permeated: float | None = None) -> None:
        super().guess(permeated := self.easy_recovery)
        feed, permeability = self._plain_feed()
        water_flow = permeability * self.transmembrane_pressure.value * value(feed.medium.water_density)
        suggest(self.recovery, permeated)
        suggest(self.area, permeated * value(self.states["inlet"].total_flow()) / water_flow)
        if self.array and self.component("velocity") is not None:
            suggest(self.velocity, value(self.states["inlet"].total_flow() / feed.density / self.array.cross_section))
        for s in self.positions if self.config.mixing == "plug_flow" else ():
            suggest(self.length.scaled_area[s], s)

    def continuation_parameters(self) -> list[ContinuationParameter]:
        """Recoveries come before areas, or a stage with a given area would run dry while its feed is still small."""
        found = super().continuation_parameters()
        if self.recovery.fixed:
            found.append(ContinuationParameter(self.recovery, self.easy_recovery, PERCENT, 1))
        elif self.area.fixed:
            found.append(ContinuationParameter(self.area, EASY_RECOVERY, AREA, 2, self.recovery, typical=0.2))
        elif self.array:
            name = "the share of the elements' area in use"
            found.append(ContinuationParameter(self.share_of_the_area, EASY_RECOVERY, PERCENT, 2, self.recovery, name))
        return found

    def _recirculated(self) -> Scalar | None:
        """The volume flow through a loop's elements."""
        if self.array and self.config.mixing == "well_mixed" and self.points[0].flow.has_gradient:
            return self.array.cross_section * self.points[0].flow.velocity
        return None

    def recirculation_power(self) -> Scalar | None:
        if (flow := self._recirculated()) is not None:
            return flow * magnitude(self.pressure_drop)
        if self.config.mixing == "well_mixed" and self.points[0].flow.has_gradient:
            return magnitude(self.area) * self.points[0].flow.dissipation
        return None

    def equipment_limits(self) -> Iterator[Limit]:
        if self.array:
            first, gradient = self.points[0].flow, magnitude(self.pressure_drop) / self.array.length
            if first.has_gradient and not self.config.has_pressure_drop:
                gradient = first.pressure_gradient
            inflow, recirculated = self.inflow / self.mixed.density, self._recirculated()
            yield from self.array.limits(first_given(recirculated, inflow), self.applied, gradient)
            if recirculated is not None:
                yield loop_limit(inflow, recirculated)

    def doubts(self) -> Iterator[str]:
        if self._neglects_pressure_drop:
            yield (
                "A well-mixed module with a spacer has no pressure drop here, since its path is not known. Give its "
                "element, or its pressure_drop."
            )
        if self.array and self.settings["channel"].table.length is not None:
            yield "channel.length has no effect where elements give the length."
        has_drop = self.config.has_pressure_drop or self.points[0].flow.has_gradient
        if self.array and self.bought.table.element.max_pressure_drop is not None and not has_drop:
            yield "max_pressure_drop has no effect, since the channel has no spacer or duct to give a pressure drop."

    def limits(self) -> Iterator[Limit]:
        dry = Limit("dry", 1 - self.permeated, lambda _: "the module runs dry", lower=DRY_BELOW, fatal=True, near=1e-3)
        yield dry
        yield Limit(
            "pressure drop",
            magnitude(self.pressure_drop) / self.applied,
            lambda _: "the pressure drop takes all of the pressure",
            upper=0.99,
            fatal=True,
            near=0.3,
        )
        yield from super().limits()
        yield replace(dry, topic="nearly dry", near=0.02)  # These two are the cause where none above is.
        yield Limit(
            "nearly stalled",
            self.points[-1].flux / self.points[0].flux,
            lambda _: "the flux at the outlet dies away, as osmosis and the pressure drop take the pressure",
            lower=0.0,
            fatal=True,
            near=0.1,
        )
        yield from mesh_limits(self.points)
        yield from self.equipment_limits()
        if self.array:
            yield from self.array.whole_numbers()

    def summary(self) -> Summary:
        feed, permeate = self.mixed, self.mixed_permeate
        by_mass = {name: (1 - share) / self.permeated for name, share in self.retained.items()}
        return {
            "area": magnitude(self.area),
            "recovery": self.recovery,
            "flux": magnitude(self.flux),
            "pressure": self.applied,
            "pressure_drop": magnitude(self.pressure_drop),
            "observed_rejection": {n: 1 - ratio * permeate.density / feed.density for n, ratio in by_mass.items()},
        } | self._array_summary()

    def _array_summary(self) -> Summary:
        velocity = self.points[0].flow.velocity if self.array and self.points[0].flow.has_gradient else None
        found = {"velocity": velocity, "recirculation_flow": self._recirculated()}
        return {key: part for key, part in found.items() if part is not None}

    def profiles(self) -> Profiles:
        if self.config.mixing == "well_mixed":
            return self.points[0].profiles()
        rows = []
        for s, point in zip(self.positions, self.points):
            place = {"area": self.area_scale * self.length.scaled_area[s], "recovery": 1 - exp(-s * self.extent)}
            if self.setup.channel.velocity is not None:
                place["velocity"] = self.setup.channel.velocity * point.speed
            rows.append(place | point_row(point))
        return {"module": rows}


def module_points(mixing: str, numerics: Numerics) -> int:
    return 1 if mixing == "well_mixed" else 1 + RADAU_POINTS * numerics.elements
