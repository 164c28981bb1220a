"""The search for a compiled block's optimum, from one of its solutions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from porewise.data.errors import NoSolutionError

from ..compiler.functions import Vector
from ..continuation.compiled import Bounds, CompiledBlock, Unexplained
from ..continuation.newton import Tangent
from ..ipopt.problem import ENOUGH, Duals, Outcome, Problem, reduced_curvature
from ..ipopt.runs import Runs
from ..ipopt.simultaneous import Simultaneous
from .reduced import CutShort, Linearization, Reduced

ROUGH = {"max_iter": 40, "tol": 1e-4}
REDUCED_ITERATIONS = 80
CENTRED = {"mu_target": 1e-9, "compl_inf_tol": 1e-12}
"""IPOPT's usual last barrier, but converged there. How near a limit an optimum ends then depends on no start."""

FULL_ITERATIONS, BRIEF_ITERATIONS = 1000, 150
"""For all runs of a simultaneous search; and for one that is rough, or that follows a failed reduced search."""

ON_BOUND = 1e-5
"""A decision that ends within this share of its range from a bound is put on it."""


class SearchStopped(NoSolutionError):
    """No optimum was found. ``z`` is the physical solution at which the search ended, if it ended at one."""

    def __init__(self, reason: str, z: Vector | None = None) -> None:
        super().__init__(reason)
        self.z = z


class SearchLost(SearchStopped, Unexplained):
    """It stopped without meeting a physical limit."""


class Search:
    """Minimizes the block's objective over the ``free`` slots, with bounds on some inequality ``rows``.

    It ends early at a solution that ``is_enough``. One that ``is_rough`` stops sooner, and tries only once.
    """

    def __init__(
        self,
        compiled: CompiledBlock,
        free: Bounds,
        rows: Bounds,
        is_enough: Callable[[Vector], bool] | None = None,
        is_rough: bool = False,
    ) -> None:
        self._compiled, self._free, self._rows = compiled, free, rows
        self._may_end_early, self._is_enough = is_enough is not None, is_enough or (lambda _: False)
        self._obstacle: str | None = None
        self._is_rough = is_rough

    def optimum(self, z: Vector) -> Vector:
        """By the reduced search, unless that fails or IPOPT is to have all the equations in every step."""
        start = self._off_the_bounds(z)
        if self._compiled.uses_ipopt_only:
            method = Simultaneous.in_steps_first if self._may_end_early else Simultaneous.solve
            outcome = self._run_full(method, start, BRIEF_ITERATIONS if self._is_rough else FULL_ITERATIONS)
        else:
            outcome = self._run_reduced_first(start)
        return self._solution(outcome)

    def confirmed(self, z: Vector) -> Vector:
        """Go from the reduced search's optimum to that of the full NLP, which is the same but for rounding."""
        curvature = None
        if len(slots := list(self._free)) == 1:  # Its search has compiled no Hessian, and this one needs none.
            here, rows = Linearization(self._compiled.system, slots, z), ~self._compiled.program.is_equality
            curvature = reduced_curvature(slots, np.abs(here.hessian(1.0, np.zeros(rows.sum()), is_rough=True)))
        outcome = self._run_full(partial(Simultaneous.from_near, curvature=curvature), z, BRIEF_ITERATIONS)
        if not outcome.solved:
            outcome = self._run_full(Simultaneous.within_move_limits, self._off_the_bounds(z), BRIEF_ITERATIONS)
        return self._solution(outcome)

    def _solution(self, outcome: Outcome) -> Vector:
        compiled, z = self._compiled, outcome.z.copy()
        if outcome.status != ENOUGH:
            for slot, (lower, upper) in self._free.items():
                near = (end for end in (lower, upper) if abs(z[slot] - end) <= ON_BOUND * (upper - lower))
                z[slot] = next(near, z[slot])
        solution = compiled.system.solve(z)
        violation = compiled.violation(z if solution is None else solution)
        if (outcome.solved or outcome.status == ENOUGH) and solution is not None and not violation:
            return solution
        if cause := violation or self._obstacle or outcome.cause or compiled.violation(z, is_stuck=True):
            reason = f"The search for an optimum ran to where {cause}. Narrow the bounds."
            raise SearchStopped(reason, None if violation else solution)
        status = outcome.status.replace("_", " ").lower()
        raise SearchLost(str(compiled.unexplained(f"No optimum was found: {status}.", z)), solution)

    def _off_the_bounds(self, z: Vector) -> Vector:
        """On a bound some flows vanish, and scales taken from them would hide the way to a better point."""
        inside = {
            slot: z[slot] + 0.01 * (lower + upper - 2 * z[slot])
            for slot, (lower, upper) in self._free.items()
            if z[slot] in (lower, upper)
        }
        moved = self._compiled.move(z, inside) if inside else None
        return z if moved is None else moved

    def _problem(self, z: Vector) -> Problem:
        return self._compiled.problem(self._compiled.system, z, self._free, self._rows)

    def _run_full(self, method: Callable[[Simultaneous, Vector], Outcome], z: Vector, iterations: int) -> Outcome:
        compiled, runs = self._compiled, Runs({"max_iter": iterations})
        outcome = method(Simultaneous(self._problem, runs, compiled.violation, self._is_enough), z)
        compiled.iterations += runs.iterations
        held = [slot for slot in compiled.system.held if slot not in self._free]
        outcome.z[held] = z[held]  # Scaling has rounded them.
        return outcome

    def _run_reduced_first(self, start: Vector) -> Outcome:
        """Moving the decisions alone is quicker. The full NLP is the second try: it can cross infeasible ground."""
        compiled, slots, problem = self._compiled, list(self._free), self._problem(start)
        misses = 5 if self._is_rough else 20
        reduced = self._run_reduced(Reduced(compiled.system, slots, problem, self._move, self._is_enough, misses))
        if reduced.solved or reduced.status == ENOUGH or self._is_rough:
            return reduced
        method = Simultaneous.direct if self._obstacle else Simultaneous.solve  # Short steps would meet the same.
        full = self._run_full(method, start, BRIEF_ITERATIONS)
        solution = compiled.system.solve(full.z) if full.solved or full.status == ENOUGH else None
        if solution is None or compiled.violation(solution):
            return reduced
        is_optimum = Linearization(compiled.system, slots, solution).is_stationary(problem, slots)
        return full if is_optimum or full.status == ENOUGH else reduced

    def _run_reduced(self, reduced: Reduced) -> Outcome:
        options = ROUGH if self._is_rough else CENTRED | {"max_iter": REDUCED_ITERATIONS}
        try:
            outcome = self._compiled.ipopt(reduced.problem(), **options)
            if (solution := reduced.solution(outcome.z)) is not None:
                return replace(outcome, z=solution)
        except CutShort:
            self._compiled.iterations += reduced.steps
        status = ENOUGH if self._is_enough(reduced.reached.z) else "No_Solution_Ahead"
        return Outcome(status, reduced.reached.z, reduced.steps, Duals(np.zeros(0), np.zeros(0)))

    def _move(self, tangent: Tangent, targets: dict[int, float]) -> Vector | None:
        """Move to the targets in one step, since IPOPT tries a shorter one anyway."""
        path = self._compiled.follow(self._compiled.system, tangent.z, targets, 0.5, tangent)
        self._obstacle = path.violation or self._obstacle
        return path.z if path.arrived else None
