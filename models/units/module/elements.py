"""A module as it is sold: vessels side by side, each with elements in a row."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pyomo.environ import sin

from porewise.data.display import PRESSURE, Display
from porewise.data.keys import display_of

from ...physics.smooth import Scalar
from ...properties.species import first_given
from ...solver.limits import Limit

ROUNDING = 1e-5


def _exceeded(what: str, key: str, shown: Display, load: float) -> str:
    return f"An element's {what} is {shown.text(load)}, above its {key}."


def loop_limit(inflow: Scalar, recirculated: Scalar) -> Limit:
    words = (
        "The feed is {:.3g} times the flow through the loop's elements, which must carry it. Raise channel.velocity."
    )
    return Limit("loop", inflow / recirculated, words.format, upper=1 + ROUNDING)


class ElementArray:
    """``array`` and ``channel`` are views of their tables."""

    def __init__(self, array: Any, channel: Any) -> None:
        self._element, self._channel = array.element, channel
        self.in_row, self.vessels = first_given(array.elements_per_vessel, 1.0), first_given(array.vessels, 1.0)
        self.area = self._element.area * self.in_row * self.vessels
        self.length = self._element.length * self.in_row

    @property
    def has_cross_section(self) -> bool:
        return self._channel.is_duct or all(
            number is not None for number in (self._channel.spacer_height, self._channel.spacer_porosity)
        )

    @property
    def cross_section(self) -> Scalar:
        """The cross-section of all vessels, open to the flow."""
        return self.vessels * self._element.area * self._channel.depth / self._element.length

    def limits(self, flow: Scalar, pressure: Scalar, gradient: Scalar) -> Iterator[Limit]:
        """For the first elements, into which ``flow`` goes. ``gradient`` is their pressure drop over their length."""
        for what, key, shown, load in (
            ("feed flow", "max_feed_flow", display_of("volume_flow"), flow / self.vessels),
            ("pressure", "max_pressure", PRESSURE, pressure),
            ("pressure drop", "max_pressure_drop", PRESSURE, gradient * self._element.length),
        ):
            if (highest := getattr(self._element, key)) is not None:
                yield Limit(key, load / highest, partial(_exceeded, what, key, shown), upper=1 + ROUNDING, shown=load)

    def whole_numbers(self) -> Iterator[Limit]:
        for key, count in (("elements_per_vessel", self.in_row), ("vessels", self.vessels)):
            words = f"{key} is {{:.4g}}, which is no whole number. Simulate the nearest ones."
            yield Limit(key, sin(math.pi * count) ** 2, words.format, upper=ROUNDING, shown=count)
