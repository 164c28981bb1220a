"""A case as an IDAES flowsheet: what all processes share, and the processes with a single unit."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from idaes.core import FlowsheetBlock, UnitModelCostingBlock
from pyomo.environ import ConcreteModel, Constraint, Var, units, value
from scipy.constants import atm

from porewise.data.case import Case
from porewise.data.schema.membrane import Channel
from porewise.data.schema.process import Batch, Module, Plant, Size
from porewise.data.solutes import WATER
from porewise.models import MembraneBatch, MembraneCell, MembraneCosting, MembraneModule, SolutionProperties
from porewise.models.limits import Limit
from porewise.models.physics.smooth import Scalar, share
from porewise.models.properties.liquid import Liquid
from porewise.models.settings import Settings, magnitude, plausibility_limits, pyomo_unit
from porewise.models.solver.definitions import add_definition
from porewise.models.transport.point import Profiles, Summary

from .feed import FeedSpecification

WIDEST_SPREAD = 0.999

CITATIONS = {
    "published": "Published property laws: Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161; "
    "Nguyen et al., J. Membr. Sci. 601 (2020) 117907",
    "calibrated": "Properties calibrated on the CRC Handbook, 102nd edition, and on Scatchard et al. (1938)",
}


class Sheet:
    """Builds ``model.fs``.

    Attributes:
        variables: The fixed variable behind each numeric case key.
        units: The membrane units.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.process = case, case.process
        self.model = ConcreteModel()
        fs = self.fs = self.model.fs = FlowsheetBlock(dynamic=False)
        self.variables: dict[str, Any] = {}
        self.units: list[Any] = []
        self.feed: FeedSpecification
        feed = case.feed
        fs.properties = SolutionProperties(
            solutes=list(feed.amounts),
            definitions=case.solutes,
            physics=case.physics,
            pH=feed.pH,
            protein_charge=feed.protein_charge,
        )
        for prefix, settings in fs.properties.settings.items():
            self._offer(prefix, settings)
        self._build()
        self.feed.keep.close()

    def _build(self) -> None:
        """Add the units, and call ``_add_feed``."""

    def _offer(self, prefix: str, settings: Settings) -> None:
        self.variables |= {f"{prefix}.{key}": variable for key, variable in settings.variables.items()}

    def _specify(self, key: str, variable: Any) -> None:
        """Fix a variable at the case's value, where the case has one."""
        if (number := self.case.numbers().get(key)) is not None:
            variable.fix(float(number))
            self.variables[key] = variable

    def _add_feed(self, state: Any, total: Scalar = 1.0, is_volume: bool = False) -> None:
        self.feed = FeedSpecification(self.fs, self.case, state, total, is_volume)
        self._offer("feed", self.feed.settings)

    def _channel(self, channel: Channel) -> Channel:
        """An absent solute must not set the film's thickness."""
        species = self.fs.properties.mixture.species
        present = [name for name, amount in self.case.feed.amounts.items() if amount > 0] or list(species)
        slowest = max(present, key=lambda name: value(species[name].stokes_radius))
        return channel.model_copy(update={"film_solute": channel.film_solute or slowest})

    def _add_unit(self, kind: Any, **options: Any) -> Any:
        case = self.case
        unit = self.fs.unit = kind(
            property_package=self.fs.properties,
            membrane=case.membrane,
            channel=self._channel(case.channel),
            numerics=case.numerics,
            **options,
        )
        self.units.append(unit)
        self._offer("membrane", unit.settings["membrane"])
        self._offer("channel", unit.settings["channel"])
        self._specify("operation.pressure", unit.transmembrane_pressure)
        self._specify("operation.flux", unit.flux)
        return unit

    def keep_spreads_narrow(self, free: Iterable[str]) -> None:
        """Where a search moves a pore radius or its spread, the spread must stay below the radius, as in a case."""
        radii = sorted({key.removesuffix("_std") for key in free if key.endswith(("pore_radius", "pore_radius_std"))})
        ratios = [self.variables[f"{key}_std"] / self.variables[key] for key in radii if f"{key}_std" in self.variables]
        self.model.spread = Constraint(range(len(ratios)), rule=lambda _, k: ratios[k] <= WIDEST_SPREAD)

    def guess(self) -> None:
        """Starting values, for the numbers that the variables hold now."""
        self.feed.guess()
        for unit in self.units:
            unit.guess()

    def summary(self) -> Summary:
        return self.units[0].summary()

    def profiles(self) -> Profiles:
        return self.units[0].profiles()

    def outlet(self, name: str) -> Liquid:
        """The permeate or the retentate."""
        return self.units[0].states[name].liquid_in(self.feed.liquid.medium)

    def limits(self) -> Iterator[Limit]:
        """Those beyond the units' own."""
        for key, variable in self.variables.items():
            yield from plausibility_limits(key, variable, self.case.number(key))

    def citations(self) -> list[str]:
        parts = [part.citation for unit in self.units for part in (unit.setup.law, unit.setup.film)]
        return list(dict.fromkeys(filter(None, [*parts, CITATIONS[self.case.physics.properties]])))


class CellSheet(Sheet):
    def _build(self) -> None:
        self._add_feed(self._add_unit(MembraneCell).states["inlet"])

    def outlet(self, name: str) -> Liquid:
        return self.units[0].points[0].side(name)


class PlantSheet(Sheet):
    """A process with a product, which can be costed."""

    process: Plant

    def _add_feed_flow(self, state: Any) -> None:
        unit = self.case.number("process.feed_flow").unit
        self.fs.feed_flow = Var(units=pyomo_unit(unit))
        self._specify("process.feed_flow", self.fs.feed_flow)
        self._add_feed(state, magnitude(self.fs.feed_flow), is_volume=unit == "m^3/s")

    def _size(self, module: Any, prefix: str) -> None:
        for name in ("area", "recovery", "pressure_drop"):
            self._specify(f"{prefix}.{name}", module.component(name))
        if module.config.has_wash_inlet:
            wash = module.states["wash_inlet"]
            wash.flow_mass_phase_comp.fix(0)
            wash.pressure.fix(atm)
            self._add_wash_flow(module, f"{prefix}.wash_flow")
            module.wash_temperature = Constraint(expr=wash.temperature == module.states["inlet"].temperature)

    def _add_wash_flow(self, module: Any, key: str) -> None:
        water = module.states["wash_inlet"].flow_mass_phase_comp["Liq", WATER]
        if self.case.number(key).unit == "kg/s":
            self._specify(key, water)
            return
        module.wash_volume_flow = Var(units=units.m**3 / units.s)
        self._specify(key, module.wash_volume_flow)
        water.unfix()
        mass_flow = magnitude(module.wash_volume_flow) * module.setup.medium.water_density * units.kg / units.s
        add_definition(module, "wash_mass_flow", [0], lambda _: (water, mass_flow))

    @staticmethod
    def _layout(size: Size) -> dict[str, Any]:
        return {
            "mixing": size.mixing,
            "has_wash_inlet": size.wash_flow is not None,
            "has_pressure_drop": size.pressure_drop is not None,
        }

    def _retained(self) -> Mapping[str, Scalar]:
        """The share of each solute that ends in the retentate."""
        return self.units[0].retained

    def _yields(self) -> dict[str, Scalar]:
        return {n: kept if self.process.product == "retentate" else 1 - kept for n, kept in self._retained().items()}

    def _add_costing(self, equipment: list[Any], throughput: Scalar, **arguments: Any) -> None:
        """``throughput`` is the mass flow of feed."""
        if self.case.costing is None:
            return
        costing = self.fs.costing = MembraneCosting(prices=self.case.costing)
        self._offer("costing", costing.settings)
        for unit in equipment:
            unit.costing = UnitModelCostingBlock(flowsheet_costing_block=costing, costing_method_arguments=arguments)
        costing.cost_process()
        yields, rate = self._yields(), throughput * units.kg / units.s
        fed = {name: self.feed.liquid.mass_fraction(name) for name in self.case.costing.product or yields}
        won = sum(fraction * yields[name] for name, fraction in fed.items())
        costing.add_cost_per_kg(rate * won, rate * (sum(fed.values()) - won))

    def _product_summary(self, product_over_feed: Scalar) -> Summary:
        feed, yields = self.feed.liquid, self._yields()
        masses = {name: feed.mass_fraction(name) * part for name, part in yields.items()}
        solids = sum(masses.values())
        return {
            "feed_mass_fraction": feed.total_mass_fraction,
            "product_mass_fraction": share(solids, product_over_feed),
            "yield": yields,
            "purity": {name: share(mass, solids) for name, mass in masses.items()},
        } | (self.fs.costing.summary() if self.case.costing else {})

    def _stream_summary(self, states: Mapping[str, Any]) -> Summary:
        streams = {
            name: {
                "mass_flow": state.flows(),
                "mass_fraction": share(state.total_flow() - state.flows()[WATER], state.total_flow()),
            }
            for name, state in states.items()
        }
        product_over_feed = states[self.process.product].total_flow() / states["feed"].total_flow()
        return self._product_summary(product_over_feed) | {"streams": streams}


class ModuleSheet(PlantSheet):
    process: Module

    def _build(self) -> None:
        module = self._add_unit(MembraneModule, **self._layout(self.process))
        self._size(module, "process")
        self._add_feed_flow(module.states["inlet"])
        self._add_costing([module], self.feed.mass_flow, with_pump=True)

    def summary(self) -> Summary:
        names = {"inlet": "feed", "wash_inlet": "wash"}
        return super().summary() | self._stream_summary({names.get(n, n): s for n, s in self.units[0].states.items()})


class BatchSheet(PlantSheet):
    process: Batch

    def _build(self) -> None:
        constant = "flux" if "operation.flux" in self.case.numbers() else "pressure"
        batch = self._add_unit(MembraneBatch, steps=self.process.steps, constant=constant)
        self._offer("process.steps", batch.settings["steps"])
        self._specify("process.volume", batch.volume)
        self._specify("process.area", batch.area)
        self._add_feed(batch.states["inlet"])
        self._add_costing([batch], batch.charge / batch.ends[-1].time)

    def summary(self) -> Summary:
        return super().summary() | self._product_summary(self.units[0].states[self.process.product].total_flow())
