"""One published number beside ours."""

from dataclasses import dataclass
from typing import Any

AGREEMENT = 0.025
"""Two numbers agree within this share, unless a check states a difference that it allows."""


@dataclass(frozen=True)
class Paper:
    name: str

    def check(
        self, place: str, quantity: str, published: float, computed: float, note: str = "", within: float | None = None
    ) -> dict[str, Any]:
        """``note`` explains a difference, and is shown whether or not the two agree."""
        tolerance = AGREEMENT * abs(published) if within is None else within
        return {
            "source": f"{self.name}, {place}",
            "quantity": quantity,
            "published": float(published),
            "computed": float(computed),
            "tolerance": tolerance,
            "agrees": bool(abs(computed - published) <= tolerance),
            "note": note,
        }
