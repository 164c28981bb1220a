"""A membrane module: points along a length, or one well-mixed point."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ConfigValue, In
from pyomo.environ import Block, Constraint, Var, units, value

from porewise.data.cases.library_names import named_element
from porewise.data.cases.schema.membrane import Channel, Numerics
from porewise.data.cases.schema.process import Array, channel_of
from porewise.data.display import AREA, NUMBER, PERCENT
from porewise.data.errors import InputError

from ...modelling.process_block import declare_documented_block
from ...modelling.settings import Settings, magnitude
from ...physics.smooth import Scalar
from ...point.point import Deposit, Point, Profiles, Summary
from ...properties.liquid import Liquid
from ...properties.species import first_given
from ...solver.continuation.cold_start import ContinuationParameter
from ...solver.limits import Limit
from ..base import MembraneUnitData
from ..blocking import add_mean_over_run
from ..guesses import suggest
from ..trajectory import DRY_BELOW, mesh_limits
from .elements import ElementArray, loop_limit
from .flow_pattern import FlowPattern
from .plug_flow import PlugFlow
from .well_mixed import WellMixed

MOST_DROP, LEAST_FLUX = 0.9, 0.01
"""Shares of the pressure, and of the inlet's flux. Beyond either, a search for an optimum tends to lose its way."""

FLOW_PATTERNS: dict[str, type[FlowPattern]] = {"plug_flow": PlugFlow, "well_mixed": WellMixed}

EASY_RECOVERY = 1e-3


@declare_documented_block("MembraneModule")
class MembraneModuleData(MembraneUnitData):
    """A steady membrane module, in plug flow or well mixed.

    The ports are ``inlet``, ``retentate`` and ``permeate``. Their pressures are absolute, and the permeate's is fixed
    at one atmosphere.

    Fix the inlet's flows and temperature, and one of its pressure, ``transmembrane_pressure`` and ``flux``.
    Unless it has ``elements``, also fix one of ``area``, ``recovery``, ``concentration_factor`` and
    ``retentate_mass_fraction``. With a wash, you may fix ``wash_ratio`` in place of its flow.

    Keyword Args:
        property_package (SolutionProperties): The solutes and their laws.
        membrane (dict): A case's ``[membrane]`` table. Another unit's ``membrane`` makes the two share it.
        channel (dict): A case's ``[channel]`` table.
        fouling (dict): A case's ``[fouling]`` table, with its ``run_time``. By default nothing fouls.
        numerics (dict): A case's ``[numerics]`` table.
        mixing (str): ``"plug_flow"``, the default, or ``"well_mixed"``.
        has_wash_inlet (bool): Adds the port ``wash_inlet`` to a well-mixed module. Fix its state. Default: ``False``.
        has_pressure_drop (bool): Whether you fix ``pressure_drop``. By default the channel sets it.
        elements (dict): A process's ``element``, ``elements_per_vessel`` and ``vessels``, which set the area.
        flux_margin (float): The share by which the design flux is below the model's. Default: none.

    Attributes:
        transmembrane_pressure (Var): At the inlet, in Pa.
        flux (Var): The permeate's mean volume flux, in m/s.
        area (Var): In m2.
        recovery (Var): The permeate over the inlet, by mass.
        concentration_factor (Var): The inlet's volume flow over the retentate's.
        retentate_mass_fraction (Var): Of all solutes together.
        wash_ratio (Var): The wash's volume flow over the permeate's.
        pressure_drop (Var): From the inlet to the retentate, in Pa.
        length (Block): In plug flow, the domain ``position``, with a ``point`` at each.
        point (Block): The one point of a well-mixed module.
        membrane (Block): A fixed variable for each number of that table, such as ``membrane.permeability``.
        channel (Block): The same for the channel.
        figures (dict): The fixed variables of a ``cutoff`` or a ``datasheet``, by their keys in the table.

    Raises:
        InputError: If a table is invalid, the film or the law cannot carry the solutes, or the flowsheet has several
            time points.
        InitializationError: From ``initialize()``, if the specifications have no solution.

    Examples:
        >>> from idaes.core import FlowsheetBlock
        >>> from pyomo.environ import ConcreteModel
        >>> from porewise.models import MembraneModule, SolutionProperties
        >>> model = ConcreteModel()
        >>> fs = model.fs = FlowsheetBlock(dynamic=False)
        >>> fs.properties = SolutionProperties(solutes=["glucose"])
        >>> fs.module = MembraneModule(
        ...     property_package=fs.properties,
        ...     membrane={"model": "fixed", "rejection": {"glucose": 0.9}, "permeability": "3 LMH/bar"},
        ...     channel={"polarization": "none"},
        ... )
        >>> fs.module.inlet.flow_mass_phase_comp[0, "Liq", "H2O"].fix(0.099)
        >>> fs.module.inlet.flow_mass_phase_comp[0, "Liq", "glucose"].fix(0.001)
        >>> fs.module.inlet.temperature.fix(298.15)
        >>> fs.module.transmembrane_pressure.fix(10e5)
        >>> fs.module.recovery.fix(0.5)
        >>> fs.module.initialize()
        >>> round(fs.module.area.value, 1)
        7.3
    """

    CONFIG = MembraneUnitData.CONFIG()
    CONFIG.declare("mixing", ConfigValue(default="plug_flow", domain=In(list(FLOW_PATTERNS))))
    CONFIG.declare("has_wash_inlet", ConfigValue(default=False, domain=bool, description="Adds the port wash_inlet"))
    CONFIG.declare(
        "has_pressure_drop",
        ConfigValue(
            default=False, domain=bool, description="Fix pressure_drop yourself. Otherwise the channel sets it"
        ),
    )
    CONFIG.declare("flux_margin", ConfigValue(description="The share by which the design flux is below the model's"))
    CONFIG.declare("elements", ConfigValue(description="A process's element, elements_per_vessel and vessels"))

    def _flowing_channel(self, channel: Settings) -> tuple[Channel, Channel]:
        """Elements give the length, and in plug flow the velocity."""
        self.array: ElementArray | None = None
        if self.config.elements is None:
            return super()._flowing_channel(channel)
        table, listing = self.config.elements, self._listing()
        if isinstance(table, Mapping) and isinstance(name := table.get("element"), str):
            table = {**table, "element": named_element("elements.element", name, listing.entry if listing else None)}
        self.element_settings = Settings(self, "elements", Array.read(table, "elements"))
        if self.element_settings.table.element is None:
            raise InputError(f'{self.name}: elements needs an element, like {{"area": "7.6 m^2", "length": "1 m"}}.')
        self.array = ElementArray(self.element_settings.view, channel.view)
        given = {"length": self.array.length}
        if self.config.mixing == "plug_flow" and self.array.has_cross_section:
            self.velocity = Var(initialize=0.1, bounds=(0, None), units=units.m / units.s, doc="Velocity at the inlet")
            given["velocity"] = magnitude(self.velocity)
        return channel_of(channel.table, True, self.config.mixing), channel.view.model_copy(update=given)

    def _add_elements(self, array: ElementArray) -> None:
        self.share_of_the_area = Var(
            initialize=1.0, doc="Share of the elements' area in use. It is below 1 only during a cold start"
        )
        self.share_of_the_area.fix()
        self.array_area = Constraint(
            expr=magnitude(self.area) / array.area == self.share_of_the_area, doc="The area is that of all the elements"
        )
        if self.component("velocity") is not None:
            flow = self.inflow / self.mixed.density
            self.continuity = Constraint(
                expr=magnitude(self.velocity) == flow / array.cross_section, doc="Continuity at the inlet"
            )

    def _add_transport(self) -> None:
        self.area = Var(initialize=1.0, bounds=(0, None), units=units.m**2, doc="Membrane area")
        self.recovery = Var(initialize=EASY_RECOVERY, bounds=(0, None), doc="Permeate over inlet, by mass")
        self.pressure_drop = Var(initialize=0.0, units=units.Pa, doc="Pressure drop from the inlet to the retentate")
        self._add_working_area()
        self._add_inflow()
        self.flow_pattern = FLOW_PATTERNS[self.config.mixing](self, self._add_point)
        retained = self.flow_pattern.build()
        self._add_outlets(self.entering, retained, self.inflow * (1 - self.permeated), magnitude(self.pressure_drop))
        self._add_mean_flux(retained)
        self._add_other_sizes()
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
        volume_flow = self._permeate_flow = define(
            "volume_flow", "Volume flow of the permeate", volume_flow, unit="L/s"
        )
        self.mean_flux = Constraint(
            expr=magnitude(self.flux) * magnitude(self.area) / volume_flow == 1,
            doc="The permeate's volume over the area",
        )

    def _add_other_sizes(self) -> None:
        """Each is an intermediate, so it is no unknown unless it is fixed."""
        retentate, define = self.points[-1].bulk, self.define
        shrinkage = self.states["inlet"].total_flow() / (self.inflow * (1 - self.permeated))
        define(
            "concentration_factor", "Inlet over retentate, by volume", shrinkage * retentate.density / self.feed.density
        )
        define(
            "retentate_mass_fraction", "Of all solutes in the retentate", retentate.solute_mass / retentate.molar_mass
        )
        if self.config.has_wash_inlet:
            wash = self.states["wash_inlet"]
            volume_flow = wash.total_flow() / wash.liquid_in(self.setup.medium, define.within("wash_liquid")).density
            define("wash_ratio", "Wash over permeate, by volume", volume_flow / self._permeate_flow)

    def _plain_inflow(self, feed: Liquid) -> Liquid:
        flows = {name: value(flow) for name, flow in self.entering.items()}
        return Liquid.by_mass(feed.medium, flows, sum(flows.values()))

    @property
    def easy_recovery(self) -> float:
        return min(EASY_RECOVERY, self.recovery.value) if self.recovery.fixed else EASY_RECOVERY

    def guess(self, permeated: float | None = None) -> None:
        permeated = permeated if permeated and not self.recovery.fixed else self.easy_recovery
        super().guess(permeated)
        feed, permeability = self._plain_feed()
        water_flow = permeability * self.transmembrane_pressure.value * value(feed.medium.water_density)
        suggest(self.recovery, permeated)
        suggest(self.area, permeated * value(self.states["inlet"].total_flow()) / water_flow)
        if self.array and self.component("velocity") is not None:
            suggest(self.velocity, value(self.states["inlet"].total_flow() / feed.density / self.array.cross_section))
        self.flow_pattern.guess()

    def continuation_parameters(self) -> list[ContinuationParameter]:
        """Recoveries come before areas, or a stage with a given area would run dry while its feed is still small."""
        parameters = super().continuation_parameters()
        if self.recovery.fixed:
            parameters.append(ContinuationParameter(self.recovery, self.easy_recovery, PERCENT, 1))
        elif self.area.fixed:
            parameters.append(ContinuationParameter(self.area, EASY_RECOVERY, AREA, 2, self.recovery, typical=0.2))
        elif self.concentration_factor.fixed:
            parameters.append(ContinuationParameter(self.concentration_factor, EASY_RECOVERY, NUMBER, 1, self.recovery))
        elif self.retentate_mass_fraction.fixed:
            parameters.append(
                ContinuationParameter(self.retentate_mass_fraction, EASY_RECOVERY, PERCENT, 2, self.recovery)
            )
        elif self.array:
            name = "the share of the elements' area in use"
            parameters.append(
                ContinuationParameter(self.share_of_the_area, EASY_RECOVERY, PERCENT, 2, self.recovery, name)
            )
        return parameters

    def recirculation_power(self) -> Scalar | None:
        return self.flow_pattern.recirculation_power()

    def equipment_limits(self) -> Iterator[Limit]:
        if self.array:
            first, gradient = self.points[0].flow, magnitude(self.pressure_drop) / self.array.length
            if first.has_gradient and not self.config.has_pressure_drop:
                gradient = first.pressure_gradient
            inflow, recirculated = self.inflow / self.mixed.density, self.flow_pattern.recirculation_flow()
            yield from self.array.limits(first_given(recirculated, inflow), self.applied, gradient)
            if recirculated is not None:
                yield loop_limit(inflow, recirculated)

    def warnings(self) -> Iterator[str]:
        yield from self.flow_pattern.warnings()
        if self.array and self.settings["channel"].table.length is not None:
            yield "channel.length has no effect where elements give the length."
        has_drop = self.config.has_pressure_drop or self.points[0].flow.has_gradient
        if self.array and self.element_settings.table.element.max_pressure_drop is not None and not has_drop:
            yield "max_pressure_drop has no effect, since the channel has no spacer or duct to give a pressure drop."

    def limits(self) -> Iterator[Limit]:
        dry = Limit("dry", 1 - self.permeated, lambda _: "the module runs dry", lower=DRY_BELOW, fatal=True, near=1e-3)
        yield dry
        backwards = "nothing needs to permeate, since the inflow is already as concentrated as the retentate is to be"
        if self.retentate_mass_fraction.fixed or self.concentration_factor.fixed:
            yield Limit(
                "no permeate", self.recovery, lambda _: backwards, lower=1e-7, fatal=True, near=2 * EASY_RECOVERY
            )
        yield Limit(
            "almost dry",
            1 - self.permeated,
            lambda left: (
                f"The module almost runs dry: only {PERCENT.text(left, 2)} of its inflow is left at the outlet. "
                "That is too little to keep a cross-flow."
            ),
            lower=0.005,
        )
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

    def edges(self) -> dict[str, Scalar]:
        drop, flux = magnitude(self.pressure_drop) / self.applied, self.points[-1].flux / self.points[0].flux
        return {
            f"the pressure drop takes {PERCENT.text(MOST_DROP)} of the pressure": drop / MOST_DROP,
            f"the flux at the outlet is only {PERCENT.text(LEAST_FLUX)} of that at the inlet": 1 + LEAST_FLUX - flux,
        }

    def summary(self) -> Summary:
        feed, permeate = self.mixed, self.mixed_permeate
        by_mass = {name: (1 - share) / self.permeated for name, share in self.retained.items()}
        return (
            {
                "area": magnitude(self.area),
                "recovery": self.recovery,
                "concentration_factor": self.concentration_factor,
                "retentate_mass_fraction": self.retentate_mass_fraction,
                "flux": magnitude(self.flux),
                "pressure": self.applied,
                "pressure_drop": magnitude(self.pressure_drop),
                "observed_rejection": {n: 1 - ratio * permeate.density / feed.density for n, ratio in by_mass.items()},
            }
            | self._array_summary()
            | super().summary()
        )

    def _array_summary(self) -> Summary:
        velocity = self.points[0].flow.velocity if self.array and self.points[0].flow.has_gradient else None
        optional = {"velocity": velocity, "recirculation_flow": self.flow_pattern.recirculation_flow()}
        optional["wash_ratio"] = self.component("wash_ratio")
        return {key: part for key, part in optional.items() if part is not None}

    def profiles(self) -> Profiles:
        return self.flow_pattern.profiles()


def module_points(mixing: str, numerics: Numerics) -> int:
    return FLOW_PATTERNS[mixing].point_count(numerics)


if TYPE_CHECKING:  # IDAES makes the class as the program runs. This is what an editor sees of it.
    from typing import Literal

    from porewise.data import tables
    from porewise.data.cases.schema.base import Written

    class MembraneModule(MembraneModuleData):
        def __init__(
            self,
            *index: Any,
            membrane: Written[tables.Membrane] | Block = ...,
            channel: Written[tables.Channel] | Block = ...,
            fouling: Written[tables.Blocking | tables.GelGrowth] | Block = ...,
            numerics: Written[tables.Numerics] = ...,
            property_package: Block = ...,
            mixing: Literal["plug_flow", "well_mixed"] = ...,
            has_wash_inlet: bool = ...,
            has_pressure_drop: bool = ...,
            elements: Written[tables.Array] = ...,
            flux_margin: float | str = ...,
        ) -> None: ...
