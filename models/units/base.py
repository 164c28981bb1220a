"""What the test cell, the module and the batch have in common."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any, ClassVar

from idaes.core.util.misc import add_object_reference
from idaes.logger import getLogger
from pyomo.common.config import ConfigValue
from pyomo.environ import Block, Constraint, Param, Var, value

from porewise.data.cases.completeness import check_fouling, check_tables
from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.schema.fouling import FoulingTable
from porewise.data.cases.schema.implied import Service, serving
from porewise.data.cases.schema.listing import Listing
from porewise.data.cases.schema.membrane import Channel, Numerics, PointTables, PorousMembrane
from porewise.data.cases.schema.process import Plant
from porewise.data.display import FLUX, Display
from porewise.data.errors import InputError
from porewise.data.keys import display_of
from porewise.data.notices import Kind
from porewise.data.progress import report

from ..modelling.intermediates import Intermediates
from ..modelling.settings import Settings, magnitude, pyomo_unit
from ..physics.smooth import Scalar, larger
from ..physics.water import FREEZING_POINT
from ..point.point import CLEAN, LIMITING_FLUX, STALL, Category, Deposit, Point, Profiles, Ramps, Setup, Summary
from ..point.repeated_point import RepeatedPoint, can_repeat
from ..properties.liquid import Liquid
from ..properties.medium import Medium
from ..properties.neutrality import LARGEST_GAP, Charges
from ..properties.speciation import Speciation
from ..properties.species import first_given
from ..registry import check_deposit, check_size, point_models
from ..solver.compiler.definitions import is_kept_positive
from ..solver.compiler.program import Program
from ..solver.continuation.cold_start import ContinuationParameter, Detour
from ..solver.limits import Limit, LimitChecker, Limited
from .guesses import easy_pressure, free_values, suggest
from .initializer import MembraneInitializer
from .scaler import MembraneScaler
from .streams import UnitWithStreamsData
from .trajectory import AS_AT_START, Conditions

DETOURS = (
    # A module loses the most pressure while nothing permeates, so its easy problem may be the harder one.
    Detour("friction", comes_after_specifications=True),
    # On the way through weak polarization, an ion may be shut out more steeply than the mesh can follow.
    Detour("ion_transport", needs_unexplained_failure=True),
)

CUTOFF_TEMPERATURE = FREEZING_POINT + 25

NEAR_ENOUGH = 8.0
"""In K. Further from where it was found, a rejection gets a warning. Over 10 K, a salt's passage was 40 % off."""

LEVELLED_FLUX = "more pressure brings hardly any more flux, since the osmotic pressure at the membrane rises with it"
"""What a stall means where the flux is given."""

NANOPORE = 3e-9
"""In pores of a smaller radius, which is about the Debye length of a 10 mmol/L salt, the wall's charge acts on ions."""

_log = getLogger(__name__)


def _beyond_makers_limit(key: str, shown: Display, limit: float) -> str:
    side = "above" if key.startswith("max") else "below"
    return f"The {key[4:]} is {side} the membrane's limit of {shown.text(limit)} (membrane.{key})."


def _sieved(salt: str, rejection: float) -> str:
    return (
        f"Salts are sieved by their size alone here, which holds back {100 * rejection:.0f} % of {salt}. A real "
        "nanofilter holds them by their charge: the NF270's sheet has 97 % for MgSO4. Give membrane.name, a datasheet "
        'with a salt\'s rejection, or model = "dspm_de" with a charge_density.'
    )


class MembraneUnitData(UnitWithStreamsData, Limited):
    """The streams, and the membrane points between them, which a subclass adds in ``_add_transport``.

    The numbers of the membrane and the channel are fixed variables on ``membrane`` and ``channel``.
    """

    element_settings: Any = None
    """The ``Settings`` of a module's elements."""

    add_ratings: ClassVar[Any]
    """Adds the vendor's tests in a membrane's table. A test has a unit of its own, so ``ratings`` supplies this."""

    detours = DETOURS
    default_initializer = MembraneInitializer
    default_scaler = MembraneScaler

    CONFIG = UnitWithStreamsData.CONFIG()
    CONFIG.declare("membrane", ConfigValue(description="A case's [membrane] table, or another unit's membrane"))
    CONFIG.declare("channel", ConfigValue(default={}, description="A case's [channel] table"))
    CONFIG.declare("fouling", ConfigValue(description="A case's [fouling] table. Default: none"))
    CONFIG.declare("numerics", ConfigValue(default={}, description="A case's [numerics] table"))

    def build(self) -> None:
        super().build()
        self.define = Intermediates(self)
        self.points: list[Point] = []
        self._add_setup()
        self._add_transport()
        self.define.close()
        self.ratings: list[Any] = self.add_ratings(self, self._rated, self)
        self.figures = {key: variable for rating in self.ratings for key, variable in rating.variables.items()}
        self._first_values = free_values(self, [self.component(f"properties_{name}") for name in self.states])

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

    def warnings(self) -> Iterator[str]:
        """Warnings that follow from its options alone."""
        return iter(())

    def recirculation_power(self) -> Scalar | None:
        """Hydraulic, of the pump that keeps up the cross-flow in a loop whose channel is known."""
        return None

    def _process(self) -> str:
        """The kind of process, as ``check_fouling`` names it."""
        return "test_cell"

    def _point_count(self, numerics: Numerics) -> int:
        return 1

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
        view = view.with_velocity()
        medium = Medium(package.mixture, magnitude(inlet.temperature), self.define.within("medium"))
        self.ramp = Param(Ramps._fields, initialize=1.0, mutable=True, doc="Factor on an effect during a cold start")
        ramps = Ramps(*self.ramp.values())
        self.setup = Setup(medium, membrane.view, view, numerics, self.define.within("common"), film, law, ramps)
        self.feed = inlet.liquid_in(medium, self.define.within("feed_liquid"))

    def _listing(self) -> Listing | None:
        """What the membrane took from a library, here or in the unit whose membrane this one shares."""
        owner = self.settings["membrane"].block.parent_block()
        return owner._rated.listing if isinstance(owner, MembraneUnitData) else None

    def _add_settings(self) -> dict[str, Settings]:
        """Each from a table, or else another unit's settings, which the two then share."""
        given = {name: self.config[name] for name in ("membrane", "channel", "fouling")}
        given = {name: getattr(part, "mirrored", part) for name, part in given.items()}
        written = {name: part.table if isinstance(part, Settings) else part for name, part in given.items()}
        fouling = written.pop("fouling")
        species = self.config.property_package.mixture.species
        with serving(lambda: Service([solute.entry for solute in species.values()])):
            tables = dict(PointTables.read(written))
        tables |= dict(FoulingTable.read({"fouling": fouling})) if fouling else {}
        self._rated, tables["membrane"] = tables["membrane"], tables["membrane"].unrated()
        settings = {}
        for name, table in tables.items():
            if isinstance(given[name], Settings):
                add_object_reference(self, name, given[name].block)
            settings[name] = given[name] if isinstance(given[name], Settings) else Settings(self, name, table)
        return settings

    @property
    def has_cutoff(self) -> bool:
        """Whether the pore radius is solved for, from a cut-off."""
        radius = self.settings["membrane"].variables.get("pore_radius")
        return radius is not None and is_kept_positive(radius)

    @property
    def startables(self) -> list[Any]:
        """What a cold start must bring in."""
        return [self, *self.ratings]

    def borrowed_constants(self) -> list[Var]:
        """Those of another unit's membrane, which that unit may solve for."""
        membrane = self.settings["membrane"]
        return [] if membrane.block.parent_block() is self else list(membrane.variables.values())

    @property
    def uses_ipopt_only(self) -> bool:
        return self.setup.numerics.solver == "ipopt"

    def _is_reported(self, block: Block) -> bool:
        """Whether the unit gives the profiles of the point on this block."""
        return False

    def _add_point(self, block: Block, bulk: Liquid, pressure: Scalar, **flow: Scalar) -> Point:
        """Where the flowsheet has ``repeats_points``, like points share one film and one law."""
        report("Building the model")
        is_repeated = getattr(self.flowsheet(), "repeats_points", False) and can_repeat(
            self.setup, flow.get("deposit", CLEAN)
        )
        kind = RepeatedPoint if is_repeated and not self._is_reported(block) else Point
        self.points.append(kind(block, self.setup, bulk, pressure, **flow))
        return self.points[-1]

    def _add_later_point(self, block: Block, bulk: Liquid, deposit: Deposit, own: Conditions = AS_AT_START) -> Point:
        """Add a later point of a run. By default it has the first one's pressure or flux, as ``constant`` says."""
        pressure = first_given(own.pressure, magnitude(self.transmembrane_pressure))
        flow = {"deposit": deposit} | (
            {} if own.velocity is None else {"speed": own.velocity / self.setup.channel.velocity}
        )
        if own.flux is None and (own.pressure is not None or self.config.constant == "pressure"):
            return self._add_point(block, bulk, pressure, **flow)
        block.pressure_ratio = Var(initialize=1.0, bounds=(0, None), doc="Pressure over that at the start")
        pressure = self.setup.local_pressure(block, pressure * block.pressure_ratio)
        point = self._add_point(block, bulk, pressure, **flow)
        block.constant_flux = Constraint(
            expr=(point.flux / self.points[0].flux == 1) if own.flux is None else (1e5 * (point.flux - own.flux) == 0),
            doc="The flux stays as it was set",
        )
        return point

    def _add_working_area(self) -> None:
        """Call it once there is an ``area``. A margin on the flux is the share of that which is not counted on."""
        self.working_area = magnitude(self.area)
        if self.config.flux_margin is not None:
            given = Plant.read({"flux_margin": self.config.flux_margin}).flux_margin
            self.flux_margin = Var(doc="Share by which the design flux is below the model's")
            self.flux_margin.fix(float(given or 0.0))
            self.working_area = self.working_area * (1 - self.flux_margin)

    def inequalities(self) -> list[Any]:
        """Those that an optimum must keep, beside the vendors' limits."""
        return []

    def edges(self) -> dict[str, Scalar]:
        """Numbers that reach 1 shortly before its equations lose their solution, under the words for that."""
        return {}

    def _plain_feed(self) -> tuple[Liquid, float]:
        """The inlet's liquid and the membrane's permeability, free of intermediate variables, which may be stale."""
        medium = Medium.in_numbers(self.config.property_package.mixture, self.states["inlet"].temperature)
        flows = {name: value(flow) for name, flow in self.states["inlet"].flows().items()}
        if not sum(flows.values()) > 0:
            raise InputError(f"{self.name} has no inlet flow.")
        permeability = value(replace(self.setup, medium=medium, define=Intermediates()).permeability)
        return Liquid.by_mass(medium, flows, sum(flows.values())), permeability

    def guess(self, permeated: float = 1e-3) -> None:
        """Starting values for a membrane without polarization or osmosis."""
        inlet, retentate, permeate = (self.states[name] for name in ("inlet", "retentate", "permeate"))
        for rating in self.ratings:
            rating.guess()
        if self.flux.fixed:
            suggest(self.transmembrane_pressure, self._easy_pressure())
        elif inlet.pressure.fixed:
            suggest(self.transmembrane_pressure, inlet.pressure.value - permeate.pressure.value)
        pressure = self.transmembrane_pressure.value
        if pressure <= 0:
            raise InputError(f"{self.name}: the inlet's pressure must be above the permeate's. Both are absolute.")
        feed, permeability = self._plain_feed()
        water_flux = permeability * pressure
        if feed.medium.mixture.is_buffered:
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
        feed, permeability = self._plain_feed()
        return easy_pressure(feed, permeability, self.flux.value, self.setup.law.holds_small_solutes)

    def continuation_parameters(self) -> list[ContinuationParameter]:
        if not self.flux.fixed:
            return []
        return [ContinuationParameter(self.flux, self._easy_pressure(), FLUX, 0, self.transmembrane_pressure)]

    def limits(self) -> Iterator[Limit]:
        for point in self.points:
            for limit in point.limits():
                if limit.topic == LIMITING_FLUX and not self.flux.fixed:
                    yield replace(limit, near=0.0)  # At a given pressure, a flux near its limit explains no failure.
                elif limit.topic == STALL and self.flux.fixed:
                    yield replace(limit, describe=lambda _: LEVELLED_FLUX)
                else:
                    yield limit
        for name in ("membrane", "channel"):
            yield from self.settings[name].limits(name)
        yield from self._inlet_limits()

    def _inlet_limits(self) -> Iterator[Limit]:
        """The limits that the inlet meets or breaks, whatever happens at the points."""
        membrane, medium, charges = self.setup.membrane, self.setup.medium, Charges.of(self.feed)
        # Away from 25 degC, where permeabilities are usually stated, one without a temperature may be misread.
        if membrane.permeability is not None and membrane.permeability_temperature is None:
            yield Limit(
                Kind.PERMEABILITY_TEMPERATURE,
                medium.celsius,
                lambda celsius: (
                    f"membrane.permeability is taken as measured at the feed's {celsius:.3g} degC, so the temperature "
                    "does not change the flux of pure water. Give membrane.permeability_temperature."
                ),
                24.0,
                26.0,
            )
        yield from self._carried_rejection_limits()
        yield from self._makers_limits()
        yield from self._sieved_salt_limits()
        if charges.of_ion and not medium.mixture.is_buffered:
            yield Limit(
                "neutral inlet",
                abs(charges.relative_gap),
                lambda gap: f"the inlet is not neutral: its charges differ by {100 * gap:.3g} %",
                upper=LARGEST_GAP,
                fatal=True,
            )

    def _makers_limits(self) -> Iterator[Limit]:
        membrane, medium = self.setup.membrane, self.setup.medium
        conditions = {
            "temperature": (medium.temperature, display_of("temperature")),
            "pressure": (magnitude(self.transmembrane_pressure), display_of("pressure")),
            "pH": (medium.mixture.acidity.pH, display_of("pH")),
        }
        for key in ("max_temperature", "max_pressure", "min_pH", "max_pH"):
            (found, shown), limit = conditions[key[4:]], getattr(membrane, key)
            if found is not None and limit is not None:
                excess = (found - limit) * (1 if key.startswith("max") else -1)
                yield Limit(key, excess, partial(_beyond_makers_limit, key, shown), upper=1e-9, shown=limit)

    def _sieved_salt_limits(self) -> Iterator[Limit]:
        """Narrow pores without any charge give a salt the rejection of a neutral molecule of its size."""
        given: Any = self.settings["membrane"]
        table, species = given.table, self.setup.medium.species
        is_charged = getattr(table, "charge_density", 0) or getattr(table, "pore_dielectric", None)
        salts = [name for name, solute in species.items() if solute.entry.ions or solute.entry.ion_diffusivities]
        if salts and isinstance(table, PorousMembrane) and not (is_charged or getattr(table, "partition_factor", None)):
            name = max(salts, key=lambda name: value(species[name].stokes_radius))
            rejection = 1 - self.points[0].real_passage(name)
            yield Limit("sieved salt", given.view.pore_radius, partial(_sieved, name), lower=NANOPORE, shown=rejection)

    def _carried_rejection_limits(self) -> Iterator[Limit]:
        """The constants behind a rejection count as found at the temperature of the permeability, or of a cut-off."""
        membrane: Any = self.setup.membrane
        found_at = first_given(membrane.permeability_temperature, CUTOFF_TEMPERATURE if self.has_cutoff else None)
        remedy = next((key for key in ("pore_expansion", "solute_activation_energy") if hasattr(membrane, key)), None)
        if found_at is None or self.setup.law.holds_proteins or (remedy and getattr(membrane, remedy) is not None):
            return
        advice = (
            f"Measure rejections at a second temperature, and fit membrane.{remedy}."
            if remedy
            else "Measure them at this temperature."
        )
        yield Limit(
            "carried rejection",
            abs(self.setup.medium.temperature - found_at),
            lambda celsius: (
                f"The membrane's constants are for {celsius:.3g} degC, more than {NEAR_ENOUGH:g} K from this "
                "temperature. A real membrane passes more solute than predicted when it is warmer, and less when it is "
                f"colder. {advice}"
            ),
            upper=NEAR_ENOUGH + 1e-6,
            shown=found_at - FREEZING_POINT,
        )

    def model_check(self) -> None:
        """Log a warning for each limit that the present values break, such as a law's tested range."""
        checker = LimitChecker(list(self.limits()))
        program = Program(self, outputs=checker.outputs)
        numbers = program.outputs(program.read())
        for breach in checker.breaches(numbers, fatal=True) + checker.breaches(numbers, fatal=False):
            _log.warning(f"{self.name}: {breach}")

    def summary(self) -> Summary:
        """The unit's results as expressions, in SI units, under the keys that ``simulate`` gives."""
        return highest_saturation([self])

    def profiles(self) -> Profiles:
        return {}

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        numbers = {key: part for key, part in flatten(self.summary()) if not isinstance(part, Category)}
        return {"exprs": {key: part * pyomo_unit(display_of(key).si) for key, part in numbers.items()}}


def highest_saturation(units: Iterable[MembraneUnitData]) -> Summary:
    """Each mineral's saturation index, where it is highest on any of the units' membranes."""
    indices = defaultdict(list)
    for point in (point for unit in units for point in unit.points):
        for mineral, index in point.saturation_indices().items():
            indices[mineral].append(index)
    return {"saturation_index": {name: reduce(larger, own) for name, own in indices.items()}} if indices else {}
