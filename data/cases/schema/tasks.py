"""The tables that pose a question: ``[optimize]`` and ``[fit]``. Their keys are checked when the question is asked."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .base import Invalid, Table


class Range(Table):
    min: Any = None
    max: Any = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            raise Invalid("", "needs min, max or both.")
        return self


class Optimize(Table):
    maximize: str | None = None
    minimize: str | None = None
    solutes: list[str] | None = None
    vary: dict[str, list[Any]]
    subject_to: dict[str, Range] = {}

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        self.exactly_one("maximize", "minimize")
        if not self.vary:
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

    @model_validator(mode="after")
    def _distinct_parameters(self) -> Self:
        if not self.parameters or len(set(self.parameters)) < len(self.parameters):
            raise Invalid("parameters", 'must list case keys, each once, like ["membrane.pore_radius"].')
        return self
