"""The search for a compiled block's optimum, from one of its solutions."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from porewise.data.errors import NoSolutionError

from .compiled import Bounds, CompiledBlock
from .functions import Vector
from .newton import Tangent
from .problem import Duals, Outcome, Problem
from .reduced import CutShort, Linearization, Reduced

DIRECT_ITERATIONS = 50
"""A full NLP that takes more has lost its way."""

ROUGH = {"max_iter": 40, "tol": 1e-4}
REDUCED_ITERATIONS = 80
CENTRED = {"mu_target": 1e-9, "compl_inf_tol": 1e-12}
"""IPOPT's usual last barrier, but converged there. How near a limit an optimum ends then depends on no start."""

ENOUGH = "Good_Enough"

ON_BOUND = 1e-5
"""A decision that ends within this share of its range from a bound is put on it."""


class SearchStopped(NoSolutionError):
    """No optimum was found. ``z`` is the physical solution at which the search ended, if it ended at one."""

    def __init__(self, reason: str, z: Vector | None = None) -> None:
        super().__init__(reason)
        self.z = z


class Search:
    """Minimizes the block's objective over the ``free`` slots, with bounds on some inequality ``rows``.

    It ends early at a solution that ``is_enough``. One that ``is_rough`` stops sooner, and tries only once.
    """

    def __init__(
        self,
        compiled: CompiledBlock,
        free: Bounds,
        rows: Bounds,
        is_enough: Callable[[Vector], bool] = lambda _: False,
        is_rough: bool = False,
    ) -> None:
        self._compiled, self._free, self._rows, self._is_enough = compiled, free, rows, is_enough
        self._obstacle: str | None = None
        self._is_rough = is_rough

    def optimum(self, z: Vector) -> Vector:
        compiled, start = self._compiled, self._off_the_bounds(z)
        outcome = self._run(compiled.problem(compiled.system, start, self._free, self._rows))
        if outcome.status == ENOUGH:
            return outcome.z
        z = outcome.z.copy()
        for slot, (lower, upper) in self._free.items():
            z[slot] = next((end for end in (lower, upper) if abs(z[slot] - end) <= ON_BOUND * (upper - lower)), z[slot])
        found = compiled.system.solve(z)
        objection = compiled.objection(z if found is None else found)
        if outcome.solved and found is not None and not objection:
            return found
        if cause := objection or self._obstacle:
            reason = f"The search for an optimum ran to where {cause}. Narrow the bounds."
        else:
            reason = f"No optimum was found: {outcome.status.replace('_', ' ').lower()}. {compiled.diagnosis(z)}"
        raise SearchStopped(reason, None if objection else found)

    def _off_the_bounds(self, z: Vector) -> Vector:
        """On a bound some flows vanish, and scales taken from them would hide the way to a better point."""
        inside = {
            slot: z[slot] + 0.01 * (lower + upper - 2 * z[slot])
            for slot, (lower, upper) in self._free.items()
            if z[slot] in (lower, upper)
        }
        moved = self._compiled.move(z, inside) if inside else None
        return z if moved is None else moved

    def _run(self, problem: Problem) -> Outcome:
        """First the decisions alone are moved, since the full NLP wanders where pores stall one by one.

        The full NLP is the second try: it can cross ground on which there is no solution.
        """
        compiled, slots = self._compiled, list(self._free)
        misses = 5 if self._is_rough else 20
        first = self._run_reduced(Reduced(compiled.system, slots, problem, self._move, self._is_enough, misses))
        if first.solved or first.status == ENOUGH or self._is_rough:
            return first
        outcome = compiled.ipopt(problem, max_iter=DIRECT_ITERATIONS)
        found = compiled.system.solve(outcome.z) if outcome.solved else None
        if found is None or compiled.objection(found):
            return first
        return outcome if Linearization(compiled.system, slots, found).is_stationary(problem, slots) else first

    def _run_reduced(self, reduced: Reduced) -> Outcome:
        options = ROUGH if self._is_rough else CENTRED | {"max_iter": REDUCED_ITERATIONS}
        try:
            outcome = self._compiled.ipopt(reduced.problem(), **options)
            if (found := reduced.solution(outcome.z)) is not None:
                return replace(outcome, z=found)
        except CutShort:
            self._compiled.iterations += reduced.steps
        status = ENOUGH if self._is_enough(reduced.reached.z) else "No_Solution_Ahead"
        return Outcome(status, reduced.reached.z, reduced.steps, Duals(np.zeros(0), np.zeros(0)))

    def _move(self, tangent: Tangent, targets: dict[int, float]) -> Vector | None:
        """In few steps, since IPOPT tries a shorter one anyway."""
        path = self._compiled.follow(self._compiled.system, tangent.z, targets, 0.2, tangent)
        self._obstacle = path.objection or self._obstacle
        return path.z if path.arrived else None
