"""The range of a result over the membranes that a vendor's figures, or a library's entry, allow."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from porewise.data.keys import quantity_of
from porewise.data.notices import Kind, Notice
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.continuation.compiled import CompiledBlock
from porewise.models.units.ratings.doubts import Doubt

from .seam import Solvable

BY_SOLUTE = ("yield", "observed_rejection", "real_rejection", "purity")
OF_PLANT = ("objective", "cost", "cost_per_volume", "product_yield", "duration", "area", "flux", "recovery", "pressure")

NOTABLE_WIDTH = 0.02
"""A solute's share that is known better than this does not lead the answer."""

Numbers = dict[str, float]


class Compiled(Protocol):
    """A simulation. Its first outputs are those of the result ``keys``."""

    solvable: Solvable
    compiled: CompiledBlock
    keys: list[str]


class _Membranes:
    """The solutions for other membranes than the one of ``z``, at the same conditions."""

    def __init__(self, simulation: Compiled, z: Vector, more: Callable[[Vector], Numbers]) -> None:
        self._simulation, self._z, self._more = simulation, z, more
        own = simulation.solvable.specification.result_units()  # A process's outputs.
        wanted = (*BY_SOLUTE, *OF_PLANT)
        self._places = {key: n for n, key in enumerate(simulation.keys) if quantity_of(key) in wanted or key in own}
        self.central, self.found, self.is_cut_short = self._numbers(z), list[Numbers](), False

    def _numbers(self, z: Vector) -> Numbers:
        outputs = self._simulation.compiled.outputs(z)
        numbers = self._more(z) | {key: float(outputs[place]) for key, place in self._places.items()}
        return {key: number for key, number in numbers.items() if math.isfinite(number)}

    def solve(self, shares: Sequence[tuple[Doubt, float]]) -> Numbers:
        """With each doubt's steps taken by a share. Where that has no solution, as far as there is one."""
        targets: dict[int, float] = {}
        for doubt, share in shares:
            for step in (step for step in doubt.steps if step.variable in self._simulation.compiled.program):
                slot = self._simulation.compiled.program.slot(step.variable)
                targets[slot] = step.taken(targets.get(slot, self._z[slot]), share)
        path = self._simulation.compiled.approach(self._z, targets)
        self.is_cut_short |= not path.arrived
        self.found.append(self.central | self._numbers(path.z))
        return self.found[-1]

    def range_of(self, key: str) -> tuple[float, float]:
        numbers = [numbers[key] for numbers in (self.central, *self.found)]
        return min(numbers), max(numbers)

    def width(self, key: str) -> float:
        """In points for a solute's share, and otherwise relative."""
        lower, upper = self.range_of(key)
        return (upper - lower) / (1.0 if quantity_of(key) in BY_SOLUTE else max(abs(lower), abs(upper)) or 1.0)

    def widest(self, quantities: Sequence[str]) -> str | None:
        """The key most in doubt, of the first of the ``quantities`` that the result has.

        A plant's go before a stage's.
        """
        for keys in ([key for key in self.central if "stages." not in key], list(self.central)):
            for quantity in quantities:
                if own := [key for key in keys if quantity_of(key) == quantity]:
                    return max(own, key=self.width)
        return None

    def main_key(self) -> str:
        """The goal or the cost; or else the solute that is most in doubt; or else whichever result is."""
        for key in (self.widest(["objective", "cost"]), self.widest(BY_SOLUTE)):
            if key and self.width(key) > (NOTABLE_WIDTH if quantity_of(key) in BY_SOLUTE else 1e-6):
                return key
        return max(self.central, key=self.width)


def with_ranges(
    summary: dict[str, Any], simulation: Compiled, z: Vector, more: Callable[[Vector], Numbers] = lambda _: {}
) -> dict[str, Any]:
    """The summary with ``rough``, ``rests_on`` and a warning, if anything about its membranes is in doubt.

    Each doubt is followed to both of its ends. Then all are followed together, each in proportion to its effect on
    the main result. Where the effects are linear, that adds them as independent errors.
    """
    if not (doubts := simulation.solvable.doubts()):
        return summary
    membranes = _Membranes(simulation, z, more)
    ends = [(membranes.solve([(doubt, -1)]), membranes.solve([(doubt, 1)])) for doubt in doubts]
    main = membranes.main_key()
    effects = np.array([upper[main] - lower[main] for lower, upper in ends])
    shares = effects / (np.linalg.norm(effects) or 1.0)
    for sign in (-1, 1) if np.count_nonzero(np.abs(shares) > 0.1) > 1 else ():
        membranes.solve(list(zip(doubts, sign * shares)))
    simulation.compiled.iterations = 0

    solute = (membranes.widest(["observed_rejection", "yield"]) or "your product").rpartition(".")[2]
    bases = list(dict.fromkeys(doubt.basis for doubt in doubts))
    experiment = doubts[int(np.argmax(np.abs(effects)))].experiment.replace("{solute}", solute)
    rests_on = {"basis": " and ".join(bases), "main": main, "experiment": experiment}
    rough = {key: dict(zip(("lower", "upper"), membranes.range_of(key))) for key in membranes.central}
    warnings = [*summary["warnings"], _notice(rests_on, membranes.is_cut_short)]
    return summary | {"rough": rough, "rests_on": rests_on, "warnings": warnings}


def _notice(rests_on: Mapping[str, str], is_cut_short: bool) -> Notice:
    short = (
        " Some of those membranes have no solution at these conditions, and the ranges leave them out."
        if is_cut_short
        else ""
    )
    return Notice(
        f"This result rests on {rests_on['basis']}, which many different membranes would match. About four in five of "
        f"them fall within the rough ranges.{short} To narrow the ranges most, {rests_on['experiment']}.",
        Kind.ROUGH,
    )
