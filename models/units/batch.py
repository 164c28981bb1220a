"""A batch: one membrane point over time, through steps of concentration and diafiltration."""

from collections.abc import Iterator
from dataclasses import dataclass

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Block, Constraint, Var, exp, log, units

from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.schema.membrane import Numerics
from porewise.data.cases.schema.process import Step, Steps
from porewise.data.display import DURATION, NUMBER
from porewise.data.library.solutes import WATER

from ..domain import RADAU_POINTS, State, add_domain
from ..physics.smooth import Scalar, mean_decay, share
from ..point import Point, Profiles, Summary
from ..settings import Settings, magnitude
from ..solver.cold_start import ContinuationParameter
from ..solver.limits import Limit
from .base import MembraneUnitData, suggest
from .charge_drift import add_charge_drift
from .module import DRY_BELOW, mesh_limits, point_row


@dataclass(frozen=True)
class Moment:
    """The batch at one time. Volumes and masses are over those of the charge; ``wash`` is all that was added so far."""

    point: Point
    time: Scalar
    log_volume: Scalar
    log_mass: Scalar
    log_retained: dict[str, Scalar]
    wash: Scalar
    work: Scalar

    def retained(self, name: str) -> Scalar:
        return exp(self.log_retained[name])


@declare_process_block_class("MembraneBatch")
class MembraneBatchData(MembraneUnitData):
    """Fix ``volume`` and ``area``. The ports carry the flows that such batches, run side by side, would average to.

    Over a step, the logarithm of the volume and the wash volumes both advance evenly with the coordinate, and time is
    a state. ``transmembrane_pressure`` and ``flux`` are those at the start, and ``constant`` says which one stays.
    """

    CONFIG = MembraneUnitData.CONFIG()
    CONFIG.declare("steps", ConfigValue(description="A case's process.steps"))
    CONFIG.declare("constant", ConfigValue(default="pressure", domain=In(["pressure", "flux"])))

    def _add_transport(self) -> None:
        self.volume = Var(initialize=0.1, bounds=(0, None), units=units.m**3, doc="Of one charge")
        self.area = Var(initialize=1.0, bounds=(0, None), units=units.m**2, doc="Membrane area")
        self.settings["steps"] = Settings(self, "steps", Steps.read({"steps": self.config.steps}).steps)
        self.charge = self.define(
            "charge_mass", "Mass of one charge", magnitude(self.volume) * self.feed.density, unit="kg"
        )

        self.start = Block()
        point = self._add_point(self.start, self.feed, magnitude(self.transmembrane_pressure))
        self.first_flux = Constraint(expr=1e5 * (self.flux - self.start.flux) == 0, doc="That at the start")
        emptying = magnitude(self.volume) / (magnitude(self.area) * point.water_flux)
        self.time_scale = self.define("emptying_time", "Of a charge of pure water", emptying, unit="hour")
        self.moments = [Moment(point, 0.0, 0.0, 0.0, dict.fromkeys(self.feed.x, 0.0), 0.0, 0.0)]
        self.ends = [self.moments[0]]
        self.course = Block(range(1, len(self.config.steps) + 1))
        for block, step in zip(self.course.values(), self.settings["steps"].view):
            self._add_step(block, step)

        inlet, end = self.states["inlet"], self.ends[-1]
        self.wash_flow = end.wash * inlet.total_flow()
        entering = inlet.flows() | {WATER: inlet.flows()[WATER] + self.wash_flow}
        self._add_outlets(entering, {n: end.retained(n) for n in self.feed.x}, inlet.total_flow() * exp(end.log_mass))

    def _point_count(self, numerics: Numerics) -> int:
        return batch_points(len(self.config.steps or ()), numerics)

    def _extents(self, block: Block, step: Step) -> tuple[Scalar, Scalar]:
        """ln of the step's concentration factor, and its wash volumes, each over the volume at that moment."""
        ratio = 0.0 if step.wash_ratio is None else step.wash_ratio
        if step.duration is not None:
            block.extent = Var(initialize=0.0, doc="Permeate volumes, each over the volume at that moment")
            return (1 - ratio) * block.extent, ratio * block.extent
        if step.concentrate is None:
            washes: Scalar = step.diafilter
            return (0.0 if step.wash_ratio is None else washes * (1 - ratio) / ratio), washes
        shrink = log(step.concentrate)
        return shrink, shrink * ratio / (1 - ratio) if step.diafilter is None else step.diafilter

    def _add_step(self, block: Block, step: Step) -> None:
        names, before = list(self.feed.x), self.ends[-1]
        states = {
            "log_retained": State("ln of the share of a solute that is left", names),
            "log_mass": State("ln of the mass in the tank over the charge"),
            "scaled_time": State("Time in this step, over the emptying time"),
            "scaled_work": State("Pumping in this step, over the charge's volume times the first pressure"),
        }
        inside = add_domain(block, "progress", self.setup.numerics.elements, states)[1:]
        shrink, washes = self._extents(block, step)
        shrink = self.define.on(block)("log_concentration_factor", "Of this step", shrink)
        washes = self.define.on(block)("wash_volumes", "Of this step", washes)
        block.draw = Var(inside, initialize=0.0, doc="Permeate per progress, over the mass in the tank")
        block.point = Block(inside)
        moments = {s: self._moment(block, s, shrink, washes) for s in inside}
        self.moments += moments.values()
        self.ends.append(moments[1])

        doc = "A step starts where the last one ended"
        block.solutes_at_start = Constraint(
            names, rule=lambda b, n: b.log_retained[0, n] == before.log_retained[n], doc=doc
        )
        block.mass_at_start = Constraint(expr=block.log_mass[0] == before.log_mass, doc=doc)
        block.scaled_time[0].fix(0)
        block.scaled_work[0].fix(0)
        self._add_balances(block, moments, washes)
        if step.duration is not None:
            block.ending = Constraint(expr=block.scaled_time[1] == step.duration / self.time_scale, doc="Its duration")

    def _point_at(self, block: Block, mass_fractions: dict[str, Scalar]) -> Point:
        bulk, pressure = self._bulk_liquid(block, mass_fractions), magnitude(self.transmembrane_pressure)
        if self.config.constant == "pressure":
            return self._add_point(block, bulk, pressure)
        block.pressure_ratio = Var(initialize=1.0, bounds=(0, None), doc="Over the pressure at the start")
        point = self._add_point(block, bulk, self._local_pressure(block, pressure * block.pressure_ratio))
        block.constant_flux = Constraint(expr=point.flux / self.points[0].flux == 1, doc="As at the start")
        return point

    def _moment(self, block: Block, s: float, shrink: Scalar, washes: Scalar) -> Moment:
        define, before = self.define.on(block).at(s), self.ends[-1]
        log_retained = {name: block.log_retained[s, name] for name in self.feed.x}
        masses = {n: self.feed.mass_fraction(n) * exp(left - block.log_mass[s]) for n, left in log_retained.items()}
        water_over_feed = self.setup.medium.water_density / self.feed.density
        added = washes * s * exp(before.log_volume) * mean_decay(s * shrink) * water_over_feed
        pumped = magnitude(self.volume) * self.points[0].pressure * block.scaled_work[s]
        return Moment(
            self._point_at(block.point[s], masses),
            time=define("time", "Since the start", before.time + self.time_scale * block.scaled_time[s], unit="hour"),
            log_volume=define("log_volume", "ln of the volume over the charge's", before.log_volume - s * shrink),
            log_mass=block.log_mass[s],
            log_retained=log_retained,
            wash=define("wash", "Wash water so far, over the charge, by mass", before.wash + added),
            work=define("work", "Pumping so far", before.work + pumped, unit="MJ"),
        )

    def _add_balances(self, block: Block, moments: dict[float, Moment], washes: Scalar) -> None:
        inside, first, water_density = list(moments), self.points[0], self.setup.medium.water_density
        points = {s: moment.point for s, moment in moments.items()}
        block.tank_volume = Constraint(
            inside,
            rule=lambda b, s: b.log_mass[s] - log(points[s].bulk.density / self.feed.density) == moments[s].log_volume,
            doc="Mass over density",
        )
        block.total_balance = Constraint(
            inside,
            rule=lambda b, s: b.log_mass_slope[s] == washes * water_density / points[s].bulk.density - b.draw[s],
            doc="Wash water in, permeate out",
        )
        drift = add_charge_drift(block, self.feed, points, lambda s, name: moments[s].retained(name))
        block.solute_balance = Constraint(
            inside,
            list(self.feed.x),
            rule=lambda b, s, n: b.log_retained_slope[s, n] == drift(s, n) - b.draw[s] * points[s].mass_sieving(n),
            doc="Solutes leave with the permeate",
        )
        drawn = {}
        for s in inside:
            volume = block.draw[s] * exp(block.log_mass[s]) * self.feed.density / points[s].permeate.density
            drawn[s] = self.define.on(block)("drawn_volume", "Permeate per progress, over the charge", volume, s)
        block.permeation = Constraint(
            inside,
            rule=lambda b, s: b.scaled_time_slope[s] == drawn[s] * first.water_flux / points[s].flux,
            doc="The time that the permeate takes",
        )
        block.pumping = Constraint(
            inside,
            rule=lambda b, s: b.scaled_work_slope[s] == drawn[s] * points[s].pressure / first.pressure,
            doc="The work that it takes",
        )

    def guess(self, permeated: float = 1e-3) -> None:
        super().guess(permeated)
        for block in self.course.values():
            for state in (block.log_retained, block.log_mass, block.draw):
                for variable in state.values():
                    suggest(variable, 0.0)

    def continuation_parameters(self) -> list[ContinuationParameter]:
        """One step at a time, so that a failure belongs to one step."""
        easy = {"concentrate": (1.0, NUMBER), "diafilter": (0.0, NUMBER), "duration": (0.0, DURATION)}
        found = super().continuation_parameters()
        for key, variable in self.settings["steps"].variables.items():
            number, name = key.split(".")
            if name in easy and variable.fixed:
                found.append(
                    ContinuationParameter(variable, *easy[name], order=1 if name == "duration" else int(number))
                )
        return found

    def limits(self) -> Iterator[Limit]:
        yield Limit("dry", exp(self.ends[-1].log_volume), lambda _: "the tank runs dry", lower=DRY_BELOW, fatal=True)
        yield from super().limits()
        yield from mesh_limits(self.points)

    def state_at(self, moment: Moment) -> Summary:
        bulk, wash = moment.point.bulk, moment.wash * self.charge
        return {
            "volume": magnitude(self.volume) * exp(moment.log_volume),
            "wash_water": wash,
            "permeate_mass": self.charge * (1 - exp(moment.log_mass)) + wash,
            "purity": {name: share(bulk.mass_fraction(name), bulk.total_mass_fraction) for name in bulk.x},
            "yield": {name: moment.retained(name) for name in bulk.x},
        }

    def summary(self) -> Summary:
        end = self.ends[-1]
        steps = [
            {
                "duration": after.time - before.time,
                "wash_water": (after.wash - before.wash) * self.charge,
                "mass_fraction": after.point.bulk.total_mass_fraction,
                "flux": after.point.flux,
                "pressure": after.point.pressure,
            }
            for before, after in zip(self.ends, self.ends[1:])
        ]
        wash_volume = end.wash * self.charge / self.setup.medium.water_density
        return {"duration": end.time, "wash_volume": wash_volume, **self.state_at(end), "steps": steps}

    def profiles(self) -> Profiles:
        rows = [{"time": m.time, **dict(flatten(self.state_at(m))), **point_row(m.point)} for m in self.moments]
        return {"batch": rows}


def batch_points(steps: int, numerics: Numerics) -> int:
    return 1 + RADAU_POINTS * numerics.elements * steps
