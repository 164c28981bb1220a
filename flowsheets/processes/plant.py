"""What modules, batches and cascades share: flows, a product, and costs."""

from collections.abc import Mapping, Sequence
from typing import Any

from idaes.core import UnitModelBlockData, UnitModelCostingBlock
from pyomo.environ import Constraint, Var, units
from scipy.constants import atm

from porewise.data.cases.schema.process import Plant, Size
from porewise.data.library.solutes import WATER
from porewise.models import MembraneCosting
from porewise.models.physics.smooth import Scalar, share
from porewise.models.point import Summary
from porewise.models.properties.package import SolutionStateData
from porewise.models.settings import magnitude, pyomo_unit
from porewise.models.solver.definitions import add_definition
from porewise.models.units.base import MembraneUnitData

from .base import Flowsheet


class PlantFlowsheet(Flowsheet):
    """A process with a product, which can be costed."""

    process: Plant

    def _add_feed_flow(self, state: SolutionStateData) -> None:
        unit = self.case.number("process.feed_flow").unit
        self.fs.feed_flow = Var(units=pyomo_unit(unit))
        self._specify("process.feed_flow", self.fs.feed_flow)
        self._add_feed(state, magnitude(self.fs.feed_flow), is_volume=unit == "m^3/s")

    def _size(self, module: MembraneUnitData, prefix: str) -> None:
        for name in ("area", "recovery", "pressure_drop"):
            self._specify(f"{prefix}.{name}", module.component(name))
        if module.config.has_wash_inlet:
            wash = module.states["wash_inlet"]
            wash.flow_mass_phase_comp.fix(0)
            wash.pressure.fix(atm)
            self._add_wash_flow(module, f"{prefix}.wash_flow")
            module.wash_temperature = Constraint(expr=wash.temperature == module.states["inlet"].temperature)

    def _add_wash_flow(self, module: MembraneUnitData, key: str) -> None:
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

    def _add_costing(self, equipment: Sequence[UnitModelBlockData], throughput: Scalar, **arguments: Any) -> None:
        """``throughput`` is the mass flow of feed."""
        if self.case.costing is None:
            return
        costing = self.fs.costing = MembraneCosting(prices=self.case.costing)
        self._offer("costing", costing.settings)
        for unit in equipment:
            unit.costing = UnitModelCostingBlock(flowsheet_costing_block=costing, costing_method_arguments=arguments)
        costing.cost_process()
        yields, rate = self._yields(), throughput * units.kg / units.s
        product = self.case.components.expand(self.case.costing.product or yields, "costing.product")
        fed = {name: self.feed.liquid.mass_fraction(name) for name in product}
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
            **self._concentrations("retentate"),
        } | (self.fs.costing.summary() if self.case.costing else {})

    def _stream_summary(self, states: Mapping[str, SolutionStateData]) -> Summary:
        streams = {
            name: {
                "mass_flow": state.flows(),
                "mass_fraction": share(state.total_flow() - state.flows()[WATER], state.total_flow()),
            }
            for name, state in states.items()
        }
        product_over_feed = states[self.process.product].total_flow() / states["feed"].total_flow()
        return self._product_summary(product_over_feed) | {"streams": streams}
