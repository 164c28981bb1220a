"""A batch: one membrane point over time, through steps of concentration and diafiltration."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Block, Constraint, Var, exp, log, units

from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.schema.membrane import Numerics
from porewise.data.cases.schema.process import Step, Steps
from porewise.data.cases.schema.solution import Wash
from porewise.data.display import DURATION, NUMBER
from porewise.data.library.solutes import WATER

from ..domain import RADAU_POINTS, State, add_domain
from ..physics.smooth import Scalar, larger, mean_decay, share, smaller
from ..point import Point, Profiles, Summary
from ..properties.specified_liquid import SpecifiedLiquid
from ..settings import Settings, magnitude
from ..solver.cold_start import ContinuationParameter
from ..solver.limits import Limit
from .base import MembraneUnitData, suggest
from .charge_drift import add_charge_drift
from .module import DRY_BELOW, mesh_limits, point_row

NOTHING = 1e-30


@dataclass(frozen=True)
class Moment:
    """The batch at one time. Volumes and masses are over those of the charge.

    Attributes:
        log_retained: Of the share of a solute in the charge that is left.
        wash, wash_volume: All that was added so far.
        added, washed_in: The mass of each solute in that, and how much of it is left.
    """

    point: Point
    time: Scalar
    log_volume: Scalar
    log_mass: Scalar
    log_retained: dict[str, Scalar]
    wash: Scalar
    wash_volume: Scalar
    work: Scalar
    added: dict[str, Scalar]
    washed_in: dict[str, Scalar]

    def retained(self, name: str) -> Scalar:
        return exp(self.log_retained[name])


class WashLiquid(NamedTuple):
    """Water has no ``mass_fractions``."""

    density: Scalar
    mass_fractions: dict[str, Scalar]


@declare_process_block_class("MembraneBatch")
class MembraneBatchData(MembraneUnitData):
    """Fix ``volume`` and ``area``. The ports carry the flows that such batches, run side by side, would average to.

    Over a step, the logarithm of the volume and the wash volumes both advance evenly with the coordinate, and time is
    a state. ``transmembrane_pressure`` and ``flux`` are those at the start, and ``constant`` says which one stays.
    """

    CONFIG = MembraneUnitData.CONFIG()
    CONFIG.declare("steps", ConfigValue(description="A case's process.steps"))
    CONFIG.declare("wash", ConfigValue(description="A case's process.wash. Default: water"))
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
        self.moments = [Moment(point, 0.0, 0.0, 0.0, dict.fromkeys(self.feed.x, 0.0), 0.0, 0.0, 0.0, {}, {})]
        self.ends = [self.moments[0]]
        self.course = Block(range(1, len(self.config.steps) + 1))
        for block, step, wash in zip(self.course.values(), self.settings["steps"].view, self._add_washes()):
            self._add_step(block, step, wash)

        inlet, end = self.states["inlet"], self.ends[-1]
        self.wash_flow = end.wash * inlet.total_flow()
        added = end.added | {WATER: end.wash - sum(end.added.values())}
        entering = {name: flow + added.get(name, 0) * inlet.total_flow() for name, flow in inlet.flows().items()}
        self._add_outlets(entering, self._yields(end), inlet.total_flow() * exp(end.log_mass))

    def _add_washes(self) -> list[WashLiquid]:
        """For each step: its own, or else the batch's, or water."""
        self.wash_liquids: list[SpecifiedLiquid] = []
        usual = WashLiquid(self.setup.medium.water_density, {})
        if self.config.wash is not None:
            settings = self.settings["wash"] = Settings(self, "wash", Wash.read(self.config.wash, "wash"))
            usual = self._add_wash(self.wash, "process.wash", settings.table, settings.view)
        steps, found = self.settings["steps"], []
        for number, (step, view) in enumerate(zip(steps.table, steps.view), 1):
            if step.wash is not None:
                found.append(
                    self._add_wash(self.steps[number].wash, f"process.steps.{number}.wash", step.wash, view.wash)
                )
            else:
                found.append(usual if step.is_washing else WashLiquid(usual.density, {}))
        return found

    def _add_wash(self, block: Block, key: str, table: Wash, view: Wash) -> WashLiquid:
        liquid = SpecifiedLiquid(block, key, table, view, self.setup.medium, view.pH, self.define.on(block))
        self.wash_liquids.append(liquid)
        present = {name: w for name, w in liquid.mass_fractions.items() if not isinstance(w, float)}
        return WashLiquid(liquid.density, present)

    def entered(self, moment: Moment, name: str) -> Scalar:
        """The mass of a solute in the charge and the wash so far, over the charge's."""
        return self.feed.mass_fraction(name) + moment.added.get(name, 0)

    def in_tank(self, moment: Moment, name: str) -> Scalar:
        return self.feed.mass_fraction(name) * moment.retained(name) + moment.washed_in.get(name, 0)

    def _yields(self, moment: Moment) -> dict[str, Scalar]:
        """Of all that has entered."""
        found = {name: moment.retained(name) for name in self.feed.x}
        for name in moment.added:
            found[name] = (self.in_tank(moment, name) + NOTHING * found[name]) / (self.entered(moment, name) + NOTHING)
        return found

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

    def _add_step(self, block: Block, step: Step, wash: WashLiquid) -> None:
        names, before = list(self.feed.x), self.ends[-1]
        states = {
            "log_retained": State("ln of the share of a solute that is left", names),
            "log_mass": State("ln of the mass in the tank over the charge"),
            "scaled_time": State("Time in this step, over the emptying time"),
            "scaled_work": State("Pumping in this step, over the charge's volume times the first pressure"),
        }
        if wash.mass_fractions:
            doc = "Mass that this step's wash has left in the tank, over that in a charge's mass of the wash"
            states["washed_in"] = State(doc, list(wash.mass_fractions))
        inside = add_domain(block, "progress", self.setup.numerics.elements, states)[1:]
        shrink, washes = self._extents(block, step)
        shrink = self.define.on(block)("log_concentration_factor", "Of this step", shrink)
        washes = self.define.on(block)("wash_volumes", "Of this step", washes)
        block.draw = Var(inside, initialize=0.0, doc="Permeate per progress, over the mass in the tank")
        block.point = Block(inside)
        moments = {s: self._moment(block, s, shrink, washes, wash) for s in inside}
        self.moments += moments.values()
        self.ends.append(moments[1])

        doc = "A step starts where the last one ended"
        block.solutes_at_start = Constraint(
            names, rule=lambda b, n: b.log_retained[0, n] == before.log_retained[n], doc=doc
        )
        block.mass_at_start = Constraint(expr=block.log_mass[0] == before.log_mass, doc=doc)
        block.scaled_time[0].fix(0)
        block.scaled_work[0].fix(0)
        self._add_balances(block, moments, washes, wash)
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

    def _moment(self, block: Block, s: float, shrink: Scalar, washes: Scalar, wash: WashLiquid) -> Moment:
        define, before = self.define.on(block).at(s), self.ends[-1]
        log_retained = {name: block.log_retained[s, name] for name in self.feed.x}
        volume = washes * s * exp(before.log_volume) * mean_decay(s * shrink)
        mass = volume * wash.density / self.feed.density
        added, washed_in = dict(before.added), {}
        for name in {**before.added, **wash.mass_fractions}:
            left = before.washed_in.get(name, 0) * exp(log_retained[name] - before.log_retained[name])
            if name in wash.mass_fractions:
                left += wash.mass_fractions[name] * block.washed_in[s, name]
                added[name] = added.get(name, 0) + wash.mass_fractions[name] * mass
            washed_in[name] = define("left_by_wash", "Mass of a solute, over the charge's", left, name)
        masses = {
            name: (self.feed.mass_fraction(name) * exp(left) + washed_in.get(name, 0)) * exp(-block.log_mass[s])
            for name, left in log_retained.items()
        }
        pumped = magnitude(self.volume) * self.points[0].pressure * block.scaled_work[s]
        return Moment(
            self._point_at(block.point[s], masses),
            time=define("time", "Since the start", before.time + self.time_scale * block.scaled_time[s], unit="hour"),
            log_volume=define("log_volume", "ln of the volume over the charge's", before.log_volume - s * shrink),
            log_mass=block.log_mass[s],
            log_retained=log_retained,
            wash=define("wash", "Wash liquid so far, over the charge, by mass", before.wash + mass),
            wash_volume=before.wash_volume + volume,
            added=added,
            washed_in=washed_in,
            work=define("work", "Pumping so far", before.work + pumped, unit="MJ"),
        )

    def _add_balances(self, block: Block, moments: dict[float, Moment], washes: Scalar, wash: WashLiquid) -> None:
        inside, first = list(moments), self.points[0]
        points = {s: moment.point for s, moment in moments.items()}
        block.tank_volume = Constraint(
            inside,
            rule=lambda b, s: b.log_mass[s] - log(points[s].bulk.density / self.feed.density) == moments[s].log_volume,
            doc="Mass over density",
        )
        block.total_balance = Constraint(
            inside,
            rule=lambda b, s: b.log_mass_slope[s] == washes * wash.density / points[s].bulk.density - b.draw[s],
            doc="Wash liquid in, permeate out",
        )
        drift = add_charge_drift(
            block, self.feed, points, lambda s, n: moments[s].retained(n), lambda s, n: moments[s].washed_in.get(n, 0)
        )
        block.solute_balance = Constraint(
            inside,
            list(self.feed.x),
            rule=lambda b, s, n: b.log_retained_slope[s, n] == drift(s, n) - b.draw[s] * points[s].mass_sieving(n),
            doc="Solutes leave with the permeate",
        )
        if wash.mass_fractions:
            for variable in block.washed_in[0, :]:
                variable.fix(0)
            inflow = {s: washes * exp(moments[s].log_volume) * wash.density / self.feed.density for s in inside}
            block.wash_balance = Constraint(
                inside,
                list(wash.mass_fractions),
                rule=lambda b, s, n: (
                    b.washed_in_slope[s, n] == inflow[s] + b.washed_in[s, n] * b.log_retained_slope[s, n]
                ),
                doc="What the wash brings leaves as the charge's solute does",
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
        for liquid in self.wash_liquids:
            liquid.guess(self)
        super().guess(permeated)
        for block in self.course.values():
            for state in (block.log_retained, block.log_mass, block.draw, getattr(block, "washed_in", {})):
                for variable in state.values():
                    suggest(variable, 0.0)

    def continuation_parameters(self) -> list[ContinuationParameter]:
        """One step at a time, so that a failure belongs to one step."""
        easy = {"concentrate": (1.0, NUMBER), "diafilter": (0.0, NUMBER), "duration": (0.0, DURATION)}
        found = super().continuation_parameters()
        for key, variable in self.settings["steps"].variables.items():
            number, _, name = key.partition(".")
            if name in easy and variable.fixed:
                found.append(
                    ContinuationParameter(variable, *easy[name], order=1 if name == "duration" else int(number))
                )
        return found

    def limits(self) -> Iterator[Limit]:
        yield Limit("dry", exp(self.ends[-1].log_volume), lambda _: "the tank runs dry", lower=DRY_BELOW, fatal=True)
        yield from super().limits()
        for liquid in self.wash_liquids:
            yield from liquid.recipe.limits()
        yield from mesh_limits(self.points)

    def state_at(self, moment: Moment) -> Summary:
        bulk, wash = moment.point.bulk, moment.wash * self.charge
        return {
            "volume": magnitude(self.volume) * exp(moment.log_volume),
            "wash_water": wash,
            "permeate_mass": self.charge * (1 - exp(moment.log_mass)) + wash,
            "purity": {name: share(bulk.mass_fraction(name), bulk.total_mass_fraction) for name in bulk.x},
            "yield": self._yields(moment),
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
                **after.point.channel_pressures(),
            }
            for before, after in zip(self.ends, self.ends[1:])
        ]
        totals = {
            "duration": end.time,
            "area": magnitude(self.area),
            "wash_volume": end.wash_volume * magnitude(self.volume),
        }
        return totals | self.state_at(end) | self._extreme_pressures() | {"steps": steps}

    def _extreme_pressures(self) -> Summary:
        """Over the whole batch. They are at the end of a step, or at the start."""
        found = [moment.point.channel_pressures() for moment in self.ends]
        return {
            key: reduce(smaller if key == "outlet_pressure" else larger, [at[key] for at in found]) for key in found[0]
        }

    def profiles(self) -> Profiles:
        rows = [{"time": m.time, **dict(flatten(self.state_at(m))), **point_row(m.point)} for m in self.moments]
        return {"batch": rows}


def batch_points(steps: int, numerics: Numerics) -> int:
    return 1 + RADAU_POINTS * numerics.elements * steps
