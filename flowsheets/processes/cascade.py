"""A cascade: modules joined by IDAES's own feeds, mixers, pumps, separators and products."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from idaes.core import MaterialBalanceType
from idaes.models.unit_models import Feed, Mixer, MixingType, MomentumMixingType, Product, Pump, Separator
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Constraint, TransformationFactory, Var, units, value
from pyomo.network import Arc, Port
from scipy.constants import atm
from scipy.sparse.csgraph import breadth_first_order

from porewise.data.cases.schema.process import PRODUCTS, Cascade, Stage
from porewise.data.errors import InputError
from porewise.models import MembraneModule
from porewise.models.modelling.intermediates import Intermediates
from porewise.models.modelling.settings import Settings, magnitude
from porewise.models.physics.smooth import Scalar, share
from porewise.models.point.point import Profiles, Summary
from porewise.models.properties.liquid import Liquid
from porewise.models.properties.medium import Medium
from porewise.models.properties.package import SolutionStateData
from porewise.models.properties.speciation import Speciation
from porewise.models.properties.species import PROTEIN_WITH_LUMPED_SALT
from porewise.models.registry import check_size, point_models
from porewise.models.solver.compiler.definitions import equation, mark_as_definition
from porewise.models.solver.compiler.functions import Vector
from porewise.models.units.base import highest_saturation, suggest
from porewise.models.units.module.unit import module_points

from .plant import PlantFlowsheet


class CascadeFlowsheet(PlantFlowsheet):
    """Each stage is ``fs.stage[name]``: a module, behind any open tank and pump of its own. All are isothermal."""

    process: Cascade

    def _build(self) -> None:
        fs, stages = self.fs, self.process.stages
        self._check_stages()
        fs.feed = Feed(property_package=fs.properties)
        self.source = fs.feed.properties[0]
        self.source.pressure.fix(atm)
        self._add_feed_flow(self.source)
        self._shared: dict[str, Settings] = {}
        self._arriving: dict[str, list[Port]] = defaultdict(list, {next(iter(stages)): [fs.feed.outlet]})
        fs.stage, fs.outlet = Block(list(stages)), Block(PRODUCTS)
        for name, stage in stages.items():
            self._add_stage(fs.stage[name], stage, f"process.stages.{name}")
        for name, block in fs.stage.items():
            if stages[name].pump:
                self._add_tank(block, self._arriving[name], block.pump.inlet)
            else:
                block.pressurized = Arc(source=self._arriving.pop(name)[0], destination=block.module.inlet)
        for name in PRODUCTS:
            fs.outlet[name].product = Product(property_package=fs.properties)
            self._add_tank(fs.outlet[name], self._arriving[name], fs.outlet[name].product.inlet)
        self._add_retentate_liquid()
        TransformationFactory("network.expand_arcs").apply_to(fs)
        for block in fs.stage.values():
            self._share_temperature(block)
        self._add_costing([*self.units, *(fs.stage[name].pump for name in stages if stages[name].pump)])

    def _check_stages(self) -> None:
        case, cells = self.case, 0.0
        for name, stage in self.process.stages.items():
            membrane, channel = stage.membrane or case.membrane, stage.flowing(stage.channel or case.channel)
            assert membrane is not None
            models = point_models(
                self.fs.properties.mixture, membrane.unrated(), channel, case.numerics, stage.table_keys(name)
            )
            cells += models.cells * (module_points(stage.mixing, case.numerics) + 1)  # A pump weighs about a point.
        check_size(cells)

    def _settings(self, block: Block, stage: Stage, prefix: str, name: str) -> Settings:
        """A stage's own membrane or channel, or else the case's, which all such stages share."""
        is_own = getattr(stage, name) is not None
        key, table = (f"{prefix}.{name}", getattr(stage, name)) if is_own else (name, getattr(self.case, name))
        if key not in self._shared:
            self._shared[key] = Settings(
                block if is_own else self.fs, name, self._channel(table) if name == "channel" else table.unrated()
            )
            self._offer(key, self._shared[key])
        return self._shared[key]

    def _add_stage(self, block: Block, stage: Stage, prefix: str) -> None:
        package = self.fs.properties
        if stage.pump:
            block.pump = Pump(property_package=package)
            block.pump.efficiency_pump.fix(1.0)
        shared: dict[str, Any] = {name: self._settings(block, stage, prefix, name) for name in ("membrane", "channel")}
        module = block.module = MembraneModule(
            property_package=package, numerics=self.case.numerics, fouling=self.fouling, **shared, **self._layout(stage)
        )
        if stage.pump:
            block.pressurized = Arc(source=block.pump.outlet, destination=module.inlet)
        self.units.append(module)
        self._size(module, prefix)
        key = stage.table_keys(prefix.rpartition(".")[2])[0]
        if (table := stage.membrane or self.case.membrane) and key not in dict(self.ratings):
            self._add_ratings(block, key, table, module)
        self._specify(f"{prefix}.pressure", module.transmembrane_pressure)
        if stage.pump and stage.pressure is None:
            if "operation.pressure" not in self.variables:
                self.fs.pressure = Var(units=units.Pa)
                self._specify("operation.pressure", self.fs.pressure)
            block.common_pressure = Constraint(expr=1e-5 * (module.transmembrane_pressure - self.fs.pressure) == 0)
        for outlet in PRODUCTS:
            self._route(block, outlet)

    def _route(self, block: Block, outlet: str) -> None:
        stage, port = self.process.stages[block.index()], block.module.component(outlet)
        if recycle := getattr(stage, f"{outlet}_recycle"):
            splitter = self._add_splitter(block, outlet, ["onward", "back"])
            self._specify(f"process.stages.{block.index()}.{outlet}_recycle.share", splitter.split_fraction[0, "back"])
            self._arriving[recycle.to].append(splitter.back)
            port = splitter.onward
        self._arriving[getattr(stage, outlet)].append(port)

    def _add_splitter(self, block: Block, outlet: str, names: list[str]) -> Block:
        splitter = Separator(property_package=self.fs.properties, outlet_list=names)
        block.add_component(f"{outlet}_splitter", splitter)
        arc = Arc(source=block.module.component(outlet), destination=splitter.inlet)
        block.add_component(f"{outlet}_to_splitter", arc)
        return splitter

    def _shares(self, name: str, outlet: str) -> Iterable[tuple[str, float]]:
        """Where a stage's outlet goes, at the variables' present values."""
        back = value(self.variables.get(f"process.stages.{name}.{outlet}_recycle.share", 0.0))
        return zip(self.process.stages[name].destinations(outlet), (1 - back, back))

    def _share_temperature(self, block: Block) -> None:
        """Tie a stage's temperature to the feed's as a definition, so that a given temperature, and all that follows
        from it alone, is no unknown.
        """
        block.pressurized.expanded_block.temperature_equality.deactivate()
        inlet = block.module.states["inlet"]
        block.isothermal = Constraint(
            expr=equation(inlet.temperature, self.source.temperature), doc="The stage has the feed's temperature"
        )
        mark_as_definition(block.isothermal)

    def _add_tank(self, block: Block, sources: list[Port], destination: Port) -> None:
        names = [f"inlet_{number}" for number in range(1, len(sources) + 1)]
        block.tank = Mixer(
            property_package=self.fs.properties,
            inlet_list=names,
            material_balance_type=MaterialBalanceType.componentTotal,
            energy_mixing_type=MixingType.none,
            momentum_mixing_type=MomentumMixingType.none,
        )
        mixed = block.tank.mixed_state[0]
        mixed.pressure.fix(atm)
        block.thermostat = Constraint(expr=mixed.temperature == self.source.temperature)
        for name, source in zip(names, sources):
            block.add_component(f"to_{name}", Arc(source=source, destination=block.tank.component(name)))
        block.from_tank = Arc(source=block.tank.outlet, destination=destination)

    def _easy_flows(self) -> dict[str, dict[str, float]]:
        """What arrives at each stage and each product, by component, at the cold start's recoveries."""
        places, components = [*self.process.stages, *PRODUCTS], list(self.source.flows())
        routes, washes = np.zeros((len(places), len(places))), np.zeros((len(places), len(components)))
        for column, (name, unit) in enumerate(zip(self.process.stages, self.units)):
            if unit.config.has_wash_inlet:
                washes[column] = [value(flow) for flow in unit.states["wash_inlet"].flows().values()]
            for outlet, part in zip(PRODUCTS, (unit.easy_recovery, 1 - unit.easy_recovery)):
                for place, fraction in self._shares(name, outlet):
                    routes[places.index(place), column] += part * fraction
        entering = routes @ washes
        entering[0] += [value(flow) for flow in self.source.flows().values()]
        self._refuse_idle_stages(places, routes)
        flows = np.maximum(np.linalg.solve(np.eye(len(places)) - routes, entering), 1e-12 * entering[0])
        return {place: dict(zip(components, row.tolist())) for place, row in zip(places, flows)}

    def _refuse_idle_stages(self, places: list[str], routes: Vector) -> None:
        """``routes[i, j]`` is the share of place j's inflow that goes to place i."""
        reached = breadth_first_order(routes.T > 0, 0, return_predecessors=False)
        for index, name in enumerate(self.process.stages):
            if index not in reached:
                raise InputError(
                    f"process.stages.{name} gets no inflow, since a recycle's share shuts the way to it. Give that "
                    "share another value, or remove the stage."
                )

    def _suggest_flows(self, state: SolutionStateData, flows: Mapping[str, float]) -> None:
        suggest(state.temperature, self.source.temperature.value)
        for (_, name), flow in state.flow_mass_phase_comp.items():
            suggest(flow, flows[name])

    def _guess_retentate(self, flows: Mapping[str, float]) -> None:
        """Estimate the retentate's pH first, since Newton's method needs a close start for it."""
        self._suggest_flows(self._streams()["retentate"], flows)
        medium = Medium.in_numbers(self.fs.properties.mixture, self.source.temperature)
        Speciation.in_numbers(Liquid.by_mass(medium, flows, sum(flows.values()))).suggest_to(
            self.fs.outlet["retentate"]
        )

    def guess(self) -> None:
        self._guess_ratings()
        self._guess_inflows()
        flows = self._easy_flows()
        if self.fs.properties.mixture.is_buffered:
            self._guess_retentate(flows["retentate"])
        for name, block in self.fs.stage.items():
            module, stages = block.module, self.process.stages
            if not stages[name].pump:
                before = next(other for other in stages if name in stages[other].destinations("retentate"))
                suggest(module.transmembrane_pressure, self.fs.stage[before].module.transmembrane_pressure.value)
            elif "operation.pressure" in self.variables:
                suggest(module.transmembrane_pressure, self.fs.pressure.value)
            self._suggest_flows(module.states["inlet"], flows[name])
            module.guess()
            if stages[name].pump:
                self._guess_pump(block, flows[name])
        self._guess_pipes(flows)

    def _guess_pump(self, block: Block, flows: Mapping[str, float]) -> None:
        pump, module = block.pump, block.module
        self._suggest_flows(block.tank.mixed_state[0], flows)
        for source, destination in (*_ends(block.tank.outlet, pump.inlet), *_ends(module.inlet, pump.outlet)):
            suggest(destination, source.value)
        suggest(pump.deltaP[0], module.transmembrane_pressure.value)
        suggest(pump.ratioP[0], 1 + module.transmembrane_pressure.value / atm)
        for work in (pump.work_fluid[0], pump.work_mechanical[0]):
            suggest(work, value(module.transmembrane_pressure * module.states["inlet"].total_flow()) / 1000)

    def _guess_pipes(self, flows: Mapping[str, Mapping[str, float]]) -> None:
        """Their equations are linear, but a step from 1 kg/s would drown the flows of a lab rig in rounding."""
        for name in PRODUCTS:
            for state in (self.fs.outlet[name].tank.mixed_state[0], self._streams()[name]):
                self._suggest_flows(state, flows[name])
        for source, destination in self._piped:
            suggest(destination, source.value)

    @cached_property
    def _piped(self) -> list[tuple[VarData, VarData]]:
        """The variables at the two ends of each pipe into a splitter, and then of each pipe into a tank."""
        pipes: list[tuple[Port, Port]] = []
        for block, outlet in product(self.fs.stage.values(), PRODUCTS):
            if (splitter := block.component(f"{outlet}_splitter")) is not None:
                ports = splitter.component_objects(Port, descend_into=False)
                pipes += [(block.module.component(outlet), port) for port in ports]
        for name, sources in self._arriving.items():
            tank = (self.fs.outlet if name in PRODUCTS else self.fs.stage)[name].tank
            pipes += [(source, tank.component(f"inlet_{number}")) for number, source in enumerate(sources, 1)]
        return [pair for pipe in pipes for pair in _ends(*pipe)]

    def _streams(self) -> dict[str, SolutionStateData]:
        states = {"feed": self.source} | {name: self.fs.outlet[name].product.properties[0] for name in PRODUCTS}
        for stage, module in zip(self.process.stages, self.units):
            states |= {f"{stage}_{name.removesuffix('_inlet')}": state for name, state in module.states.items()}
        return states

    def outlet(self, name: str) -> Liquid:
        return self._streams()[name].liquid_in(self.feed.liquid.medium)

    def _retained(self) -> Mapping[str, Scalar]:
        kept = self._streams()["retentate"].flows()
        return {name: share(kept[name], part * self.feed.mass_flow) for name, part in self._entered().items()}

    def _product_over_feed(self) -> Scalar:
        return self._streams()[self.process.product].total_flow() / self.source.total_flow()

    def _retentate(self) -> Liquid:
        return self._named_retentate

    def _add_retentate_liquid(self) -> None:
        block, mixture = self.fs.outlet["retentate"], self.fs.properties.mixture
        define = Intermediates(block if mixture.is_buffered else None)
        self._named_retentate = block.product.properties[0].liquid_in(self.feed.liquid.medium, define)
        if mixture.is_buffered:
            Speciation.of(self._named_retentate)
        elif (
            PROTEIN_WITH_LUMPED_SALT in mixture.traits
        ):  # The paper's protein keeps the charge that it has in the last stage.
            stages = zip(self.units, self.process.stages.values())
            last = [unit for unit, stage in stages if stage.retentate == "retentate"] or self.units
            self._named_retentate.bulk = last[-1].points[-1].bulk

    def _summary(self) -> Summary:
        streams, (fed, passed) = self._streams(), self._concentrations("feed", "permeate").values()
        return (
            {
                "area": sum(magnitude(module.area) for module in self.units),
                "recovery": streams["permeate"].total_flow() / self.source.total_flow(),
                "observed_rejection": {n: 1 - share(passed[n], fed[n]) for n in fed},
                "stages": {name: module.summary() for name, module in zip(self.process.stages, self.units)},
            }
            | self._ion_concentrations()
            | highest_saturation(self.units)
            | self._stream_summary(streams)
        )

    def _unit_profiles(self) -> Profiles:
        stages = zip(self.process.stages, self.units)
        rows = [{"stage": name} | row for name, module in stages for row in module.profiles().get("module", [])]
        return {"module": rows} if rows else {}


def _ends(source: Port, destination: Port) -> Iterator[tuple[VarData, VarData]]:
    for name, variables in source.vars.items():
        for index, variable in variables.items():
            yield variable, destination.vars[name][index]
