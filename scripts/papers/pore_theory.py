"""Li et al., J. Membr. Sci. 258 (2005) 8. Only its first pages were available, and they hold no computed results."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from porewise.models.physics.pore_theory import Effects

from ..plots.style import lines, plot
from .check import Paper

check = Paper("Extended pore model").check

MODELS = {
    "classic": Effects(pressure_gradient=False),
    "modified": Effects(),
    "steric hindrance": Effects(wall_friction=False),
}


def checks() -> Iterator[dict[str, Any]]:
    note = "A limit of the paper's equations. Its own results were not available."
    for name, effects in MODELS.items():
        for ratio in (0.0, 1.0):
            yield check(
                "Eqs. 13 to 18",
                f"{name} reflection at a radius ratio of {ratio:g}",
                ratio,
                effects.reflection(ratio),
                note,
                1e-4,
            )


@plot
def _reflection(_: None, ax: Axes) -> None:
    rows = [
        {"model": n, "q": q, "reflection": e.reflection(q)} for n, e in MODELS.items() for q in np.linspace(0, 1, 60)
    ]
    lines(ax, pd.DataFrame(rows), "q", "reflection", "model")
    ax.set(title="Three pore models", xlabel="solute radius over pore radius (-)")


FIGURES = {"reflection": partial(_reflection, None)}
