"""The search for a compiled block's optimum, from one of its solutions."""

from dataclasses import replace

from porewise.data.errors import NoSolutionError

from .compiled import Bounds, CompiledBlock
from .functions import Vector
from .problem import Outcome, Problem
from .reduced import Reduced

DIRECT_ITERATIONS = 50
"""A full NLP that takes more has lost its way."""

ON_BOUND = 1e-5
"""A decision that ends within this share of its range from a bound is put on it."""


class SearchStopped(NoSolutionError):
    """No optimum was found. ``z`` is the physical solution at which the search ended, if it ended at one."""

    def __init__(self, reason: str, z: Vector | None = None) -> None:
        super().__init__(reason)
        self.z = z


class Search:
    """Minimizes the block's objective over the ``free`` slots, with bounds on some inequality ``rows``."""

    def __init__(self, compiled: CompiledBlock, free: Bounds, rows: Bounds) -> None:
        self._compiled, self._free, self._rows = compiled, free, rows
        self._obstacle: str | None = None

    def optimum(self, z: Vector) -> Vector:
        compiled, start = self._compiled, self._off_the_bounds(z)
        outcome = self._run(compiled.problem(compiled.system, start, self._free, self._rows))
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
        """The full NLP. Pores that stall one by one can make it wander; then the decisions alone are moved."""
        compiled = self._compiled
        outcome = compiled.ipopt(problem, max_iter=DIRECT_ITERATIONS)
        found = compiled.system.solve(outcome.z) if outcome.solved else None
        if found is not None and not compiled.objection(found) and self._reduced(found).is_stationary(problem):
            return outcome
        reduced = self._reduced(problem.start)
        outcome = compiled.ipopt(reduced.problem(problem), max_iter=60)
        if (found := reduced.solution(outcome.z)) is None:
            return replace(outcome, z=reduced.reached, status="No_Solution_Ahead")
        return replace(outcome, z=found)

    def _reduced(self, z: Vector) -> Reduced:
        return Reduced(self._compiled.system, list(self._free), z, self._move)

    def _move(self, z: Vector, targets: dict[int, float]) -> Vector | None:
        path = self._compiled.approach(z, targets)
        self._obstacle = path.objection or self._obstacle
        return path.z if path.arrived else None
