"""The tables that pose a question: ``[optimize]``, ``[fit]`` and ``[plan]``. Their keys are checked on asking."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .base import Duration, Invalid, Table
from .solution import MassFraction


class Range(Table):
    min: Any = None
    max: Any = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            raise Invalid("", "needs min, max or both.")
        return self


MOST_STAGES = 6


class Layout(Table):
    stages: Annotated[int, Field(ge=1, le=MOST_STAGES)]


class Optimize(Table):
    maximize: str | None = None
    minimize: str | None = None
    solutes: list[str] | None = None
    vary: dict[str, list[Any]] = {}
    subject_to: dict[str, Range] = {}
    layout: Layout | None = None

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        self.exactly_one("maximize", "minimize")
        if not self.vary and self.layout is None:
            raise Invalid("vary", 'is empty. Give keys with bounds, like { "feed.mass_fraction" = [0.05, 0.35] }.')
        return self

    @property
    def goal(self) -> str:
        return self.maximize or self.minimize or ""


class Fit(Table):
    parameters: list[str]
    bounds: dict[str, list[Any]] = {}
    rejection_basis: Literal["volume", "mass", "mole", "real"] = "volume"
    errors: dict[str, Any] = {}
    starts: Annotated[int, Field(ge=1, le=100)] = 1
    compare: dict[str, dict[str, Any]] = {}
    highest_mass_fraction: MassFraction | None = None

    @model_validator(mode="after")
    def _distinct_parameters(self) -> Self:
        if not self.parameters or len(set(self.parameters)) < len(self.parameters):
            raise Invalid("parameters", 'must list case keys, each once, like ["membrane.pore_radius"].')
        return self


class Planning(Table):
    vary: dict[str, list[Any]] = {}
    choose: dict[str, list[Any]] = {}
    solutes: list[str] = []
    times: list[Duration] = []
    criterion: str = "D"

    @model_validator(mode="after")
    def _has_choices(self) -> Self:
        if not (self.vary or self.choose or self.solutes):
            raise Invalid(
                "vary", 'is empty. Give keys with bounds, like { "operation.pressure" = ["2 bar", "30 bar"] }.'
            )
        for key, ends in self.vary.items():
            if len(ends) != 2:
                raise Invalid(f"vary.{key}", "must be a pair: [lowest, highest]. List single values in plan.choose.")
        for key, values in self.choose.items():
            if not values or key in self.vary:
                raise Invalid(f"choose.{key}", "must list values, of a key that is not in plan.vary.")
        return self
