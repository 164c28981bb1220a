"""What the test cell, the module and the batch have in common."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from idaes.core import UnitModelBlockData
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import ConfigValue
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Constraint, Param, Var, units, value
from scipy.constants import atm

from porewise.data.cases.completeness import check_fouling, check_tables
from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.schema.fouling import FoulingTable
from porewise.data.cases.schema.membrane import Channel, Numerics, PointTables
from porewise.data.display import FLUX, display_of
from porewise.data.errors import InputError, suggestion
from porewise.data.library.solutes import WATER

from ..compatibility import check_deposit, check_size, point_models
from ..intermediates import Intermediates
from ..physics.smooth import Scalar
from ..physics.water import FREEZING_POINT
from ..point import Category, Deposit, Point, Profiles, Setup, Summary
from ..properties.families.colloids import ProteinMixture
from ..properties.liquid import Liquid
from ..properties.medium import Medium
from ..properties.neutrality import LARGEST_GAP, Charges
from ..properties.package import SolutionStateData
from ..properties.speciation import Speciation
from ..properties.species import DONNAN, GEL
from ..repeated_point import RepeatedPoint, can_repeat
from ..settings import Settings, magnitude, pyomo_unit
from ..solver.cold_start import ContinuationParameter
from ..solver.limits import Limit
from .course import local_pressure
from .initializer import MembraneInitializer
from .scaler import MembraneScaler

RAMPS = ("ion_transport", "friction", "osmosis", "polarization", "fouling")
"""In the order of a cold start. Without osmosis to hold the flux back, a film would run to any concentration."""


class MembraneUnitData(UnitModelBlockData):
    """An isothermal, steady unit with the ports ``inlet``, ``retentate`` and ``permeate``.

    Fix the inlet's flows and temperature, and one of its pressure, ``transmembrane_pressure`` and ``flux``. The
    permeate is at one atmosphere. The numbers of the membrane and the channel are fixed variables on ``membrane`` and
    ``channel``.
    """

    bought: Any = None
    """The ``Settings`` of a module's elements."""

    default_initializer = MembraneInitializer
    default_scaler = MembraneScaler

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare(
        "property_package", ConfigValue(domain=is_physical_parameter_block, description="SolutionProperties")
    )
    CONFIG.declare("membrane", ConfigValue(description="A case's [membrane] table"))
    CONFIG.declare("channel", ConfigValue(default={}, description="A case's [channel] table"))
    CONFIG.declare("fouling", ConfigValue(description="A case's [fouling] table. Default: none"))
    CONFIG.declare("numerics", ConfigValue(default={}, description="A case's [numerics] table"))

    def build(self) -> None:
        refuse_several_times(self)
        super().build()
        if not hasattr(self.config.property_package, "mixture"):
            raise InputError(f"{self.name} needs a property_package made by SolutionProperties.")
        self.define = Intermediates(self)
        self.points: list[Point] = []
        self.states: dict[str, SolutionStateData] = {}
        self._add_streams()
        self._add_setup()
        self._add_transport()
        self.define.close()
        self._first_values = self._own_unknowns()

    def _own_unknowns(self) -> list[tuple[VarData, float]]:
        """With their values, but for those of the streams."""
        streams = [self.component(f"properties_{name}") for name in self.states]
        blocks = [self, *(b for b in self.component_objects(Block, descend_into=False) if b not in streams)]
        variables = list(self.component_objects(Var, descend_into=False))
        variables += [v for block in blocks[1:] for data in block.values() for v in data.component_objects(Var)]
        own = (
            v for variable in variables if not getattr(variable, "is_intermediate", False) for v in variable.values()
        )
        return [(variable, variable.value) for variable in own if not variable.fixed]

    def forget_solution(self) -> None:
        """A cold start begins with a problem for which the last solution is a poor guess."""
        for variable, number in self._first_values:
            if variable is not self.transmembrane_pressure:
                suggest(variable, number)

    def _add_transport(self) -> None:
        """Add the unit's points, and call ``_add_outlets``."""

    def _flowing_channel(self, channel: Settings) -> tuple[Channel, Channel]:
        """The channel's table and its view, with what the unit's own shape adds to them."""
        return channel.table, channel.view

    def equipment_limits(self) -> Iterator[Limit]:
        """Each value is a share of what the vendor allows."""
        return iter(())

    def doubts(self) -> Iterator[str]:
        """Warnings that follow from its options alone."""
        return iter(())

    def recirculation_power(self) -> Scalar | None:
        """Hydraulic, of the pump that keeps up the cross-flow in a loop whose channel is known."""
        return None

    def _process(self) -> str:
        """As ``check_fouling`` names it."""
        return "test_cell"

    def _point_count(self, numerics: Numerics) -> int:
        return 1

    def _add_stream(self, name: str, is_inlet: bool = False) -> SolutionStateData:
        time = self.flowsheet().time
        states = self.config.property_package.build_state_block(time, defined_state=is_inlet)
        self.add_component(f"properties_{name}", states)
        self.add_port(name, states)
        self.states[name] = states[time.first()]
        return self.states[name]

    def _add_streams(self) -> None:
        inlet = self._add_stream("inlet", is_inlet=True)
        self._add_stream("retentate")
        self._add_stream("permeate").pressure.fix(atm)
        self.transmembrane_pressure = Var(initialize=1e6, bounds=(0, None), units=units.Pa, doc="At the inlet")
        self.flux = Var(initialize=1e-5, units=units.m / units.s, doc="Permeate volume flux")
        self.pressure_difference = Constraint(
            expr=1e-5 * (inlet.pressure - self.states["permeate"].pressure - self.transmembrane_pressure) == 0,
            doc="Across the membrane, at the inlet",
        )
        self.isothermal = Constraint(
            ["retentate", "permeate"],
            rule=lambda _, name: self.states[name].temperature == inlet.temperature,
            doc="No heat effects",
        )

    def _add_setup(self) -> None:
        package = self.config.property_package
        self.settings = self._add_settings()
        membrane, channel = self.settings["membrane"], self.settings["channel"]
        numerics = Numerics.read(self.config.numerics, "numerics")
        table, view = self._flowing_channel(channel)
        check_tables(package.solutes, membrane.table, table, package.defined)
        film, law, cells = point_models(package.mixture, membrane.table, table, numerics)
        check_size(cells * self._point_count(numerics))
        self.fouling_table: Any = self.settings["fouling"].view if "fouling" in self.settings else None
        if self.fouling_table is not None:
            check_fouling(self.settings["fouling"].table, self._process())
            check_deposit(self.settings["fouling"].table, film, law)

        inlet = self.states["inlet"]
        medium = Medium(package.mixture, magnitude(inlet.temperature), self.define.within("medium"))
        self.ramp = Param(RAMPS, initialize=1.0, mutable=True, doc="Scales an effect during a cold start")
        ramps = {name: self.ramp[name] for name in RAMPS}
        self.setup = Setup(medium, membrane.view, view, numerics, self.define.within("common"), film, law, **ramps)
        self.feed = inlet.liquid_in(medium, self.define.within("feed_liquid"))

    def _add_settings(self) -> dict[str, Settings]:
        """Each from a table, or else another unit's settings, which the two then share."""
        given = {name: self.config[name] for name in ("membrane", "channel")}
        tables = dict(PointTables.read({name: getattr(part, "table", part) for name, part in given.items()}))
        if tables["membrane"].is_rated:
            raise InputError(
                f"{self.name}: a cutoff or a datasheet is solved for in a case. Give a unit the constants that "
                "simulate reports, or take the model from build_flowsheet."
            )
        if (fouling := self.config.fouling) is not None:
            given["fouling"] = fouling
            tables |= FoulingTable.read({"fouling": getattr(fouling, "table", fouling)})
        return {
            name: part if isinstance(part, Settings) else Settings(self, name, tables[name])
            for name, part in given.items()
        }

    @property
    def uses_ipopt_only(self) -> bool:
        return self.setup.numerics.solver == "ipopt"

    def _is_reported(self, block: Block) -> bool:
        """Whether the unit gives the profiles of the point on this block."""
        return False

    def _add_point(self, block: Block, bulk: Liquid, pressure: Scalar, **flow: Scalar) -> Point:
        kind = RepeatedPoint if can_repeat(self.setup) and not self._is_reported(block) else Point
        self.points.append(kind(block, self.setup, bulk, pressure, **flow))
        return self.points[-1]

    def _add_later_point(self, block: Block, bulk: Liquid, deposit: Deposit) -> Point:
        """For a unit that runs over time, at the first point's pressure or flux, as its option ``constant`` says."""
        pressure = magnitude(self.transmembrane_pressure)
        if self.config.constant == "pressure":
            return self._add_point(block, bulk, pressure, deposit=deposit)
        block.pressure_ratio = Var(initialize=1.0, bounds=(0, None), doc="Over the pressure at the start")
        pressure = local_pressure(block, self.setup, pressure * block.pressure_ratio)
        point = self._add_point(block, bulk, pressure, deposit=deposit)
        block.constant_flux = Constraint(expr=point.flux / self.points[0].flux == 1, doc="As at the start")
        return point

    def _add_outlets(
        self, entering: Mapping[str, Scalar], retained: Mapping[str, Scalar], left: Scalar, drop: Scalar = 0
    ) -> None:
        """``retained`` is the share of each solute that stays, and ``left`` the retentate's mass flow."""
        self.retained = retained
        kept = {name: entering[name] * share for name, share in retained.items()}
        kept[WATER] = left - sum(kept.values())
        inlet, retentate, permeate = (self.states[name] for name in ("inlet", "retentate", "permeate"))
        staying, passing = retentate.flows(), permeate.flows()
        self.retention = Constraint(list(entering), rule=lambda _, name: staying[name] == kept[name], doc="What stays")
        self.mass_balance = Constraint(
            list(entering), rule=lambda _, n: staying[n] + passing[n] == entering[n], doc="By component"
        )
        self.retentate_pressure = Constraint(
            expr=1e-5 * (magnitude(inlet.pressure) - drop - magnitude(retentate.pressure)) == 0, doc="After the drop"
        )

    def fix_initialization_states(self) -> None:
        for name, state in self.states.items():
            if "inlet" in name:
                state.flow_mass_phase_comp.fix()
                state.temperature.fix()
                if name != "inlet" or not (self.flux.fixed or self.transmembrane_pressure.fixed):
                    state.pressure.fix()

    def initialize_build(
        self, state_args: Mapping[str, Any] | None = None, outlvl: int = 0, *_: Any, **__: Any
    ) -> None:
        """``state_args`` gives the values of those of the inlet's variables that are not fixed."""
        inlet = self.states["inlet"].define_state_vars()
        for name, given in (state_args or {}).items():
            if name not in inlet:
                raise InputError(f"state_args holds {name!r}, which is no state variable. {suggestion(name, inlet)}")
            for index, number in given.items() if isinstance(given, Mapping) else [(None, given)]:
                variable = inlet[name][index]
                if not variable.fixed:
                    variable.set_value(number)
        self.default_initializer(output_level=outlvl).initialize(self)

    def _plain_feed(self) -> tuple[Liquid, float]:
        """The inlet's liquid and the membrane's permeability, free of intermediate variables, which may be stale."""
        medium = Medium(self.config.property_package.mixture, value(self.states["inlet"].temperature))
        flows = {name: value(flow) for name, flow in self.states["inlet"].flows().items()}
        if not sum(flows.values()) > 0:
            raise InputError(f"{self.name} has no inlet flow.")
        permeability = value(replace(self.setup, medium=medium, define=Intermediates()).permeability)
        return Liquid.by_mass(medium, flows, sum(flows.values())), permeability

    def guess(self, permeated: float = 1e-3) -> None:
        """Starting values for a membrane without polarization or osmosis."""
        inlet, retentate, permeate = (self.states[name] for name in ("inlet", "retentate", "permeate"))
        if self.flux.fixed:
            suggest(self.transmembrane_pressure, self._easy_pressure())
        elif inlet.pressure.fixed:
            suggest(self.transmembrane_pressure, inlet.pressure.value - permeate.pressure.value)
        pressure = self.transmembrane_pressure.value
        if pressure <= 0:
            raise InputError(f"{self.name}: the inlet's pressure must be above the permeate's. Both are absolute.")
        feed, permeability = self._plain_feed()
        water_flux = permeability * pressure
        if feed.medium.mixture.colloid_charges:
            Speciation.in_numbers(self._plain_inflow(feed)).suggest_to(self)
        for flux in (self.flux, *(point.block.flux for point in self.points)):
            suggest(flux, water_flux)
        for state in (inlet, retentate):
            suggest(state.pressure, permeate.pressure.value + pressure)
        for state, part in ((retentate, 1 - permeated), (permeate, permeated)):
            suggest(state.temperature, inlet.temperature.value)
            for key, flow in inlet.flow_mass_phase_comp.items():
                suggest(state.flow_mass_phase_comp[key], part * flow.value)

    def _plain_inflow(self, feed: Liquid) -> Liquid:
        """The liquid that the points see while nothing permeates."""
        return feed

    def _easy_pressure(self) -> float:
        """One at which something is sure to permeate."""
        feed, permeability = self._plain_feed()
        # Beside a gel the small solutes pass, and the colloid's own pressure is low in the bulk.
        if DONNAN in feed.medium.mixture.traits:
            Speciation.in_numbers(feed)
            proteins = ProteinMixture.of(feed)
            ideal = value(proteins.colloid_pressure(proteins.concentrations()))
        else:
            ideal = 0.0 if GEL in feed.medium.mixture.traits else value(feed.osmotic_pressure)
        crowded = 1e6 * value(feed.total_mass_fraction)
        return min(self.flux.value / permeability, 1e6) + 1.1 * ideal + crowded

    def continuation_parameters(self) -> list[ContinuationParameter]:
        if not self.flux.fixed:
            return []
        return [ContinuationParameter(self.flux, self._easy_pressure(), FLUX, 0, self.transmembrane_pressure)]

    def limits(self) -> Iterator[Limit]:
        for point in self.points:
            for limit in point.limits():  # At a given pressure, a flux near its limit explains no failure.
                yield replace(limit, near=0.0) if limit.topic == "limiting flux" and not self.flux.fixed else limit
        for name in ("membrane", "channel"):
            yield from self.settings[name].limits(name)
        yield from self._permeability_limits()
        if (charges := Charges.of(self.feed)).of_ion and not self.setup.medium.mixture.is_buffered:
            yield Limit(
                "neutral inlet",
                abs(charges.relative_gap),
                lambda gap: f"the inlet is not neutral: its charges differ by {100 * gap:.3g} %",
                upper=LARGEST_GAP,
                fatal=True,
            )
        highest = self.setup.membrane.max_temperature
        yield Limit(
            "membrane temperature",
            self.setup.medium.temperature - highest,
            lambda t: f"The temperature is above the membrane's limit of {t:.3g} degC (membrane.max_temperature).",
            upper=1e-9,
            shown=highest - FREEZING_POINT,
        )

    def _permeability_limits(self) -> Iterator[Limit]:
        """Away from 25 degC, where permeabilities are usually stated, one without a temperature may be misread."""
        membrane = self.setup.membrane
        if membrane.permeability is not None and membrane.permeability_temperature is None:
            yield Limit(
                "permeability temperature",
                self.setup.medium.temperature - FREEZING_POINT,
                lambda celsius: (
                    f"membrane.permeability is taken as measured at the feed's {celsius:.3g} degC, so the temperature "
                    "does not change the flux of pure water. Give membrane.permeability_temperature."
                ),
                24.0,
                26.0,
            )

    def summary(self) -> Summary:
        """The unit's results as expressions, in SI units, under the keys that ``simulate`` gives."""
        return {}

    def profiles(self) -> Profiles:
        return {}

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        found = {key: part for key, part in flatten(self.summary()) if not isinstance(part, Category)}
        return {"exprs": {key: part * pyomo_unit(display_of(key).si) for key, part in found.items()}}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        return create_stream_table_dataframe(
            {name: self.component(name) for name in self.states}, time_point=time_point
        )


def refuse_several_times(block: UnitModelBlockData) -> None:
    flowsheet = block.flowsheet()
    if flowsheet is not None and len(flowsheet.time) > 1:
        raise InputError(
            f"{block.name} is steady-state, but its flowsheet has dynamic=True or several points in its time_set. "
            "Use dynamic=False with one time point. MembraneBatch has a time of its own."
        )


def suggest(variable: VarData, number: float) -> None:
    """Give a variable a starting value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(number, skip_validation=True)
