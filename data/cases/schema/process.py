"""The table ``[process]``: a test cell, a module, a batch or a cascade."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainValidator, field_validator, model_validator

from porewise.data.errors import suggestion
from porewise.data.keys import display_of

from ..dotted_keys import flatten
from ..quantities import Number, Quantity, si_units
from .base import Area, Duration, Flux, Fraction, Invalid, Length, Pressure, Table, Velocity, quantity, table_for
from .membrane import AnyChannel, AnyMembrane, Channel
from .solution import Wash

FLOW_UNITS = ("kg/s", "m^3/s")
Flow = Annotated[float, quantity(FLOW_UNITS, "150 kg/h", plausible=(1e-11, 1e4))]
PRODUCTS = ("permeate", "retentate")

SIZES = ("area", "recovery", "concentration_factor", "retentate_mass_fraction")
"""Any one of these sizes a module."""

ENDINGS = (
    "retentate_concentration", "purity", "yield", "product_mass_fraction", "volume", "flux", "pressure", "retentate_pH",
    "total_solids", "ash", "crude_protein", "true_protein",
)  # fmt: skip
"""The results on which a step of a batch can end."""

Margin = Annotated[float, quantity("", "0.15", upper=1.0, open_lower=False, open_upper=True)]


def _as_water(flow: float) -> float:
    """A flow in kg/s, roughly."""
    return 1e3 * flow if getattr(flow, "unit", "") == "m^3/s" else flow


class Process(Table):
    kind: str = "test_cell"
    cleaning_time: Annotated[float, quantity("s", "2 h", open_lower=False, plausible=(0, 1e7))] | None = None

    def washes(self) -> dict[str, Wash]:
        """The tables of wash liquids, by their keys."""
        return {}


class Plant(Process):
    product: Literal["retentate", "permeate"] = "retentate"
    wash: Wash | None = None
    operating_hours: Annotated[float, quantity("", "6000 h/year", upper=1.0, plausible=(0.01, 1))] | None = None
    flux_margin: Margin | None = None

    def _parts(self) -> "Mapping[str, Step | Stage]":
        """The steps or stages that may have a wash of their own."""
        return {}

    def washes(self) -> dict[str, Wash]:
        washes = {"process.wash": self.wash} | {f"process.{key}.wash": part.wash for key, part in self._parts().items()}
        return {key: wash for key, wash in washes.items() if wash is not None}


class ContinuousPlant(Plant):
    feed_flow: Flow | None = None
    solids_flow: Annotated[float, quantity("kg/s", "50 kg/h", plausible=(1e-14, 1e3))] | None = None

    @model_validator(mode="after")
    def _one_flow(self) -> Self:
        self.exactly_one("feed_flow", "solids_flow")
        return self


Count = Annotated[float, quantity("", "6", plausible=(0.5, 1e5))]


class Element(Table):
    """A spiral, a bundle of tubes or a cassette as it is sold, with the vendor's limits."""

    area: Area
    length: Length
    max_feed_flow: Annotated[float, quantity("m^3/s", "3.6 m^3/h", plausible=(1e-8, 1))] | None = None
    max_pressure: Pressure | None = None
    max_pressure_drop: Pressure | None = None


class Array(Table):
    """Vessels side by side, each with elements in a row."""

    element: Element | None = None
    elements_per_vessel: Count | None = None
    vessels: Count | None = None

    @model_validator(mode="after")
    def _counts_elements(self) -> Self:
        for key in ("elements_per_vessel", "vessels"):
            if self.element is None and getattr(self, key) is not None:
                raise Invalid(key, 'needs an element, like { area = "7.6 m^2", length = "1 m" }.')
        return self

    def array(self) -> "Array | None":
        own = {key: getattr(self, key) for key in Array.model_fields}
        return Array.model_construct(**own) if self.element else None


def channel_of(channel: Channel, has_elements: bool, mixing: str) -> Channel:
    """The channel as the checks see it, with a stand-in for each number that the elements will give."""
    given = {"length": 1.0} | ({"velocity": 1.0} if mixing == "plug_flow" else {})
    return channel.model_copy(update=given) if has_elements else channel


class Size(Array):
    """The size and layout of one module."""

    area: Area | None = None
    recovery: Annotated[float, quantity("", "0.4", bases=("mass",), remedy="Give it by mass.")] | None = None
    concentration_factor: Annotated[float, quantity("", "3", plausible=(0.01, 1e3))] | None = None
    retentate_mass_fraction: (
        Annotated[float, quantity("", "25 wt%", upper=1.0, open_upper=True, bases=("mass",))] | None
    ) = None
    mixing: Literal["plug_flow", "well_mixed"] = "plug_flow"
    pressure_drop: Annotated[float, quantity("Pa", "0.5 bar", open_lower=False, plausible=(0, 1e7))] | None = None
    wash_flow: Annotated[float, quantity(FLOW_UNITS, "50 kg/h", open_lower=False, plausible=(0, 1e4))] | None = None
    wash_ratio: Fraction | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        given = [key for key in SIZES if getattr(self, key) is not None]
        if self.element is not None and given:
            raise Invalid(given[0], "follows from the elements. Remove it, and give or optimize vessels.")
        if len(given) > 1:
            raise Invalid(given[0], f"and {given[1]} are both given. Keep one of them.")
        if self.element is None and not given:
            raise Invalid(
                "area", "is missing. Give it, or else recovery, concentration_factor or retentate_mass_fraction."
            )
        return self

    @model_validator(mode="after")
    def _one_wash(self) -> Self:
        if self.wash_flow is not None and self.wash_ratio is not None:
            raise Invalid("wash_flow", "and wash_ratio are both given. Keep one of them.")
        if self.is_washed and self.mixing != "well_mixed":
            raise Invalid("wash_ratio" if self.wash_flow is None else "wash_flow", 'needs mixing = "well_mixed".')
        if getattr(self, "wash", None) and not self.is_washed:
            raise Invalid("wash", "needs a wash_flow or a wash_ratio.")
        if (factor := self.concentration_factor) is not None and self.wash_flow is None:
            if factor <= 1:
                raise Invalid("concentration_factor", f"is {factor:g}, but must be above 1 without a wash_flow.")
            if self.wash_ratio == 1:
                raise Invalid("wash_ratio", "is 1, at which nothing is concentrated. Give the recovery or the area.")
        return self

    @property
    def is_washed(self) -> bool:
        return self.wash_flow is not None or self.wash_ratio is not None

    def flowing(self, channel: Channel) -> Channel:
        return channel_of(channel, self.element is not None, self.mixing)

    def check_recovery(self, feed_flow: float | None = None) -> None:
        """With a wash, more than the feed may permeate. A stage's own feed is not known yet."""
        if self.wash_flow is not None:
            most = math.inf if feed_flow is None else 1 + _as_water(self.wash_flow) / _as_water(feed_flow)
        else:
            most = math.inf if self.wash_ratio == 1 else 1 / (1 - (self.wash_ratio or 0))
        if self.recovery is not None and self.recovery >= most:
            raise Invalid("recovery", f"is {self.recovery:g}, but must be below {most:g}. For 40 %, write 0.4.")


class Module(ContinuousPlant, Size):
    kind: str = "module"

    @model_validator(mode="after")
    def _leaves_a_retentate(self) -> Self:
        self.check_recovery(self.feed_flow)
        return self


def _ending(table: Any) -> dict[str, Number]:
    entries = dict(flatten(table)) if isinstance(table, dict) else {}
    if len(entries) != 1:
        raise ValueError('must hold one result, like { "retentate_concentration.IgG" = "150 g/L" }.')
    ((key, given),) = entries.items()
    if (name := key.partition(".")[0]) not in ENDINGS:
        raise Invalid(key, f"is no result that a step can end on. {suggestion(name, ENDINGS)}")
    shown = display_of(name)
    kind = Quantity(
        si_units(shown.si), f"1 {shown.unit}" if shown.si else "0.9", upper=1.0 if shown.unit == "%" else math.inf
    )
    try:
        return {key: kind.parse(given)}
    except ValueError as error:
        raise Invalid(key, str(error)) from None


class Step(Table):
    """A step of a batch. It ends at a volume ratio, a number of washes, both, a time or a result; or it dilutes."""

    concentrate: Annotated[float, quantity("", "2", lower=1.0, open_lower=False, plausible=(1, 1e4))] | None = None
    diafilter: Annotated[float, quantity("", "4", open_lower=False, plausible=(0, 100))] | None = None
    duration: Duration | None = None
    until: Annotated[dict[str, float], PlainValidator(_ending)] | None = None
    dilute: Annotated[float, quantity("", "2", lower=1.0, open_lower=False, plausible=(1, 1e3))] | None = None
    wash_ratio: Fraction | None = None
    wash: Wash | None = None
    pressure: Pressure | None = None
    flux: Flux | None = None
    velocity: Velocity | None = None

    @property
    def is_washing(self) -> bool:
        return any(given is not None for given in (self.diafilter, self.wash_ratio, self.dilute))

    @property
    def has_own_conditions(self) -> bool:
        return any(given is not None for given in (self.pressure, self.flux, self.velocity))

    @model_validator(mode="after")
    def _one_ending(self) -> Self:
        given = {key for key, value in self if value is not None} - {"wash", "pressure", "flux", "velocity"}
        if self.wash and not self.is_washing:
            raise Invalid("wash", "needs diafilter, dilute or wash_ratio in its step.")
        if not given - {"wash_ratio"}:
            raise Invalid("", "needs concentrate, diafilter, duration, until or dilute.")
        if self.dilute is not None and (len(given) > 1 or self.has_own_conditions):
            raise Invalid("dilute", "takes no time, so it is a step of its own. Only a wash goes with it.")
        if len(given) > 2 or (given & {"duration", "until"} and len(given - {"wash_ratio"}) > 1):
            raise Invalid(
                "",
                "has keys that conflict. Give one of concentrate, diafilter, duration and until, with or without a "
                "wash_ratio; or give concentrate and diafilter together.",
            )
        if self.pressure is not None and self.flux is not None:
            raise Invalid("pressure", "and flux are both given. Keep one of them.")
        if (self.concentrate and self.wash_ratio == 1) or (self.diafilter and self.wash_ratio == 0):
            raise Invalid("wash_ratio", f"is {self.wash_ratio:g}, at which this step never ends.")
        return self


class Steps(Table):
    steps: list[Step]

    @model_validator(mode="after")
    def _has_steps(self) -> Self:
        if not self.steps:
            raise Invalid("steps", "is empty. Give steps like [{ concentrate = 2 }, { diafilter = 4 }].")
        if all(step.dilute is not None for step in self.steps):
            raise Invalid("steps", "only dilute. Add one that filters, like { concentrate = 2 }.")
        return self


Volume = Annotated[float, quantity("m^3", "100 L", plausible=(1e-7, 1e4))]


class Vessel(Table):
    holdup: Volume | None = None


class Batch(Plant, Steps, Vessel):
    kind: str = "batch"
    volume: Volume | None = None
    solids: Annotated[float, quantity("kg", "20 kg", plausible=(1e-9, 1e7))] | None = None
    area: Area

    def _parts(self) -> Mapping[str, Step]:
        return {f"steps.{number}": step for number, step in enumerate(self.steps, 1)}

    @model_validator(mode="after")
    def _wash_is_used(self) -> Self:
        self.exactly_one("volume", "solids")
        if self.wash and not any(step.is_washing and not step.wash for step in self.steps):
            raise Invalid("wash", "is used by no step. Add one like { diafilter = 7 }.")
        return self


class Recycle(Table):
    """A share of an outlet that goes back to a stage."""

    to: str
    share: Annotated[float, quantity("", "0.9", upper=1.0, open_lower=False, open_upper=True)]


class Stage(Size):
    pressure: Pressure | None = None
    membrane: AnyMembrane | None = None
    channel: AnyChannel | None = None
    permeate: str = "permeate"
    retentate: str = "retentate"
    permeate_recycle: Recycle | None = None
    retentate_recycle: Recycle | None = None
    wash: Wash | None = None
    pump: bool = True

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.check_recovery()
        if not self.pump and self.pressure is not None:
            raise Invalid("pressure", "is what the stage before it leaves, since pump is false. Remove one of them.")
        return self

    def table_keys(self, name: str) -> tuple[str, str]:
        """The keys of the membrane and the channel that a stage of this name uses: its own, or else the case's."""
        prefix = f"process.stages.{name}"
        return f"{prefix}.membrane" if self.membrane else "membrane", f"{prefix}.channel" if self.channel else "channel"

    def destinations(self, outlet: str) -> list[str]:
        recycle = getattr(self, f"{outlet}_recycle")
        return [getattr(self, outlet), *([recycle.to] if recycle else [])]


class Cascade(ContinuousPlant):
    """The feed enters the first stage."""

    kind: str = "cascade"
    stages: dict[str, Stage]

    def _parts(self) -> Mapping[str, Stage]:
        return {f"stages.{name}": stage for name, stage in self.stages.items()}

    @model_validator(mode="after")
    def _wash_is_used(self) -> Self:
        if self.wash and not any(stage.is_washed and not stage.wash for stage in self.stages.values()):
            raise Invalid("wash", "is used by no stage. Give one a wash_flow or a wash_ratio.")
        return self

    @model_validator(mode="after")
    def _every_stage_has_pressure(self) -> Self:
        names = list(self.stages)
        for place, name in enumerate(names):
            sources = [(n, side) for n, s in self.stages.items() for side in PRODUCTS if name in s.destinations(side)]
            is_in_series = len(sources) == 1 and sources[0][1] == "retentate" and sources[0][0] in names[:place]
            if not (self.stages[name].pump or is_in_series):
                raise Invalid(
                    f"stages.{name}.pump", "is false, so its only inflow must be an earlier stage's retentate."
                )
        return self

    @field_validator("stages")
    @classmethod
    def _connected(cls, stages: dict[str, Stage]) -> dict[str, Stage]:
        if not stages:
            raise Invalid("", "is empty. Add a table like [process.stages.first].")
        places = [*stages, *PRODUCTS]
        for name, stage in stages.items():
            if name in (*PRODUCTS, "feed", "wash") or not name.replace("-", "_").replace("_", "a").isalnum():
                raise Invalid(name, "cannot name a stage. Use letters, digits and _, and no stream's name.")
            for outlet in PRODUCTS:
                for place in set(stage.destinations(outlet)) - set(places):
                    raise Invalid(
                        f"{name}.{outlet}", f"goes to {place!r}, which is unknown. {suggestion(place, places)}"
                    )
        reached = _downstream(stages, next(iter(stages)))
        for place in places[1:]:
            if place not in reached:
                raise Invalid("", f"sends nothing to {place!r}. Route a permeate or a retentate there.")
        for name in stages:
            if not _downstream(stages, name) & set(PRODUCTS):
                raise Invalid(name, "is in a loop with no way out. Route one of its outlets to a product.")
        return stages


def _downstream(stages: dict[str, Stage], start: str) -> set[str]:
    reached, queue = set[str](), [start]
    while queue:
        stage = stages.get(queue.pop())
        new = {place for outlet in PRODUCTS for place in stage.destinations(outlet)} - reached if stage else set()
        reached |= new
        queue.extend(new)
    return reached


PROCESS_TABLES: dict[str, type[Table]] = {"test_cell": Process, "module": Module, "batch": Batch, "cascade": Cascade}
AnyProcess = Annotated[Process, BeforeValidator(lambda table: table_for(PROCESS_TABLES, "kind", table, "test_cell"))]
