"""The full NLP, with every equation and every variable, solved dependably by one or more runs of IPOPT."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..compiler.functions import Vector
from . import feasibility
from .elastic import Elastic
from .options import Setting
from .problem import ENOUGH, FLAT, INEXACT, INFEASIBLE, OUT_OF_ITERATIONS, UNPHYSICAL, Outcome, Problem, SparseFunction
from .runs import WARM_START, Runs

DIRECT_ITERATIONS = 30
"""A run without move limits that takes more has usually lost its way."""

STEP_ITERATIONS = 25
"""A run within move limits that takes more is better repeated within tighter ones."""

NEARLY_HOLDS = 0.05
"""A run that ends with no equation missed by more than this share of its terms has not lost its way."""

CONTINUATION_ITERATIONS = 10
MOST_STEPS, MOST_REFINEMENTS = 60, 6
SMALLEST_STEP, SMALLEST_RADIUS, LARGEST_RADIUS = 3e-3, 1e-3, 16.0

FIRST_PRICE, HIGHEST_PRICE = 30.0, 1e6
"""Of the violated rows, in units of the scaled objective."""

PRECISE: dict[str, Setting] = {"constr_viol_tol": 1e-9, "acceptable_constr_viol_tol": 1e-7, "bound_relax_factor": 0.0}

FRESH_MULTIPLIERS: dict[str, Setting] = {"recalc_y": "yes", "recalc_y_feas_tol": 1e3}
"""Least-squares multipliers in every iteration. Stale ones spoil the Hessian where the equations bend sharply."""

WITHIN_LIMITS: dict[str, Setting] = {
    **WARM_START,
    **FRESH_MULTIPLIERS,
    "tol": 1e-4,
    "constr_viol_tol": 1e-7,
    "acceptable_iter": 0,
}

AT_OPTIMUM: dict[str, Setting] = {
    **WARM_START,
    **PRECISE,
    "mu_init": 1e-9,
    "bound_mult_init_method": "mu-based",
    "constr_mult_init_max": 1e10,
}
"""For a start that is nearly optimal. The multipliers then start nearly right as well."""


class Simultaneous:
    """First tries one run. Where that wanders, it goes in steps, each a full NLP within move limits.

    Every method returns an outcome that is ``solved`` only if its rows hold and it is physical.

    Args:
        pose: The problem that starts at a point, and is scaled there.
        runs: Runs IPOPT, with the user's options and within the user's limits.
        violation: Says why a solution is not physical, if it is not.
        is_enough: Whether the search may end early at a solution, with the status ``ENOUGH``.
    """

    def __init__(
        self,
        pose: Callable[[Vector], Problem],
        runs: Runs,
        violation: Callable[[Vector], str | None] = lambda _: None,
        is_enough: Callable[[Vector], bool] = lambda _: False,
    ) -> None:
        self._pose, self._runs, self._violation, self._is_enough = pose, runs, violation, is_enough

    def solve(self, z: Vector, earlier: Vector | None = None) -> Outcome:
        """``earlier`` may be a solution for other parameters. A square problem is then followed from there."""
        outcome = self.direct(z, DIRECT_ITERATIONS)
        if outcome.solved or self._runs.are_spent:
            return outcome
        if earlier is not None and not np.array_equal(earlier, z):
            problem = self._pose(earlier)
            if problem.is_square and feasibility.satisfies_equalities(problem):
                outcome = self._followed(earlier, z, problem.program.size)
                if outcome.solved or outcome.cause or self._runs.are_spent:
                    return outcome
        stepwise = self.within_move_limits(z)
        return outcome if outcome.cause and not (stepwise.solved or stepwise.cause) else stepwise

    def in_steps_first(self, z: Vector) -> Outcome:
        """For a search that may end early, which it can only do after a step."""
        stepwise = self.within_move_limits(z)
        if stepwise.solved or stepwise.status == ENOUGH or self._runs.are_spent:
            return stepwise
        outcome = self.direct(z)
        return outcome if outcome.solved else stepwise

    def _followed(self, z: Vector, wanted: Vector, size: int) -> Outcome:
        """Continuation in the parameters. Those that keep their sign change by equal factors."""
        first, last = z[size:], wanted[size:]
        keeps_sign = first * last > 0
        ratios = np.divide(last, first, out=np.ones_like(first), where=keeps_sign)
        done, step, obstacle = 0.0, 0.25, None
        while True:
            ahead = min(done + step, 1.0)
            between = np.where(keeps_sign, first * ratios**ahead, first + ahead * (last - first))
            outcome = self.direct(np.append(z[:size], last if ahead == 1 else between), CONTINUATION_ITERATIONS)
            if outcome.solved and ahead == 1:
                return outcome
            if outcome.solved:
                z, done, step = outcome.z, ahead, 1.5 * step
            else:
                step, obstacle = (ahead - done) / 3, outcome if outcome.cause else obstacle
                if step < SMALLEST_STEP or self._runs.are_spent:
                    return replace(obstacle or outcome, z=np.append(z[:size], last))

    def direct(self, z: Vector, iterations: int = DIRECT_ITERATIONS) -> Outcome:
        """One run. A start that satisfies the equations is not pushed off them, nor is that of a square problem."""
        problem = self._pose(z)
        options: dict[str, Setting] = {}
        if problem.is_square:
            problem, options = replace(problem, curvature=FLAT), WARM_START
        elif feasibility.satisfies_equalities(problem):
            options = WARM_START | FRESH_MULTIPLIERS
        return self.checked(*self._run_on(problem, "Solving the scaled NLP", options | PRECISE, iterations))

    def _run_on(
        self, problem: Problem, title: str, options: dict[str, Setting], iterations: int
    ) -> tuple[Problem, Outcome]:
        """A search that runs out of iterations near the equations goes on once, with the scales of where it is.

        Far from their start, runs otherwise hover about an optimum, as where the narrowest pores close.
        """
        outcome = self._runs(problem, title, options, iterations)
        if outcome.status != OUT_OF_ITERATIONS or problem.is_square or self._runs.are_spent:
            return problem, outcome
        there = replace(self._pose(outcome.z), variable_bounds=problem.variable_bounds)
        if not feasibility.relative_misses(there, outcome.z).max() < NEARLY_HOLDS:
            return problem, outcome
        options = WARM_START | FRESH_MULTIPLIERS | options
        return there, self._runs(there, "Going on, with new scales", options, iterations)

    def from_near(self, z: Vector, curvature: SparseFunction | None = None) -> Outcome:
        """One run from a point that is nearly optimal. A ``curvature`` that is at hand is tried before the Hessian."""
        problem = replace(self._pose(z), curvature=curvature)
        iterations = DIRECT_ITERATIONS if curvature is None else CONTINUATION_ITERATIONS
        outcome = self.checked(problem, self._runs(problem, "Solving without move limits", AT_OPTIMUM, iterations))
        return outcome if outcome.solved or curvature is None else self.from_near(z)

    def checked(self, problem: Problem, outcome: Outcome) -> Outcome:
        """IPOPT judges by the scales of its start. Where those of its solution differ, it runs again with these."""
        accepted = None
        for refinement in range(MOST_REFINEMENTS + 1):
            if not outcome.solved:
                break
            outcome = replace(outcome, z=problem.clipped(outcome.z))
            rescaled = self._pose(outcome.z)
            misses = feasibility.relative_misses(rescaled, outcome.z)
            is_missed = misses > max(feasibility.CLOSE, self._runs.asked_tolerance)
            if not is_missed.any() or feasibility.is_acceptable(rescaled, outcome.z, self._runs.asked_tolerance):
                accepted = outcome
            is_missed |= feasibility.faint_inequalities(problem, outcome.z)
            is_objective_resolved = abs(rescaled.scales.objective) < 30 * abs(problem.scales.objective)
            if (is_objective_resolved and not is_missed.any()) or refinement == MOST_REFINEMENTS:
                break
            problem = replace(feasibility.scaled_by_terms(rescaled, is_missed), curvature=problem.curvature)
            outcome = self._runs(problem, "Solving again, with new scales", AT_OPTIMUM, DIRECT_ITERATIONS)
        if accepted is None:
            return replace(outcome, status=INEXACT) if outcome.solved else outcome
        if cause := self._violation(accepted.z):
            return replace(accepted, status=UNPHYSICAL, cause=cause)
        return accepted

    def on_active_bounds(self, optimum: Outcome) -> Outcome:
        """The barrier leaves a variable 1e-9 of its size short of a bound. Where that shows, it is put on the bound."""
        problem = self._pose(optimum.z)
        x, (lower, upper) = optimum.z[: problem.program.size], problem.variable_bounds
        nearest = np.where(x - lower < upper - x, lower, upper)
        gaps = np.abs(x - nearest)
        is_active = (gaps > 1e-7) & (gaps < 1e-6 * problem.scales.variables)
        if problem.is_square or not is_active.any():
            return optimum
        bounds = np.where(is_active, nearest, lower), np.where(is_active, nearest, upper)
        pinned = replace(problem, variable_bounds=bounds)
        outcome = self._runs(pinned, "Solving on the active bounds", AT_OPTIMUM, 10)
        outcome = self.checked(pinned, outcome)
        return replace(optimum, z=outcome.z) if outcome.solved else optimum

    def within_move_limits(self, z: Vector) -> Outcome:
        """Each step confines every variable to a box around its value, and is scaled anew.

        The box shrinks after a step that fails or is not physical, and grows after an easy one. The search ends
        with a run without a box, once a step ends inside its own.
        """
        radius, price, obstacle = 1.0, FIRST_PRICE, ""
        for _ in range(MOST_STEPS):
            problem = self._pose(z)
            lower, upper = _box(problem, radius)
            outcome, remaining = self._step(replace(problem, variable_bounds=(lower, upper)), radius, price)
            is_feasible = remaining < 1e-3
            cause = self._violation(outcome.z) if outcome.solved and is_feasible else None
            if not outcome.solved or cause:
                radius, obstacle = radius / 3, cause or obstacle
                if radius < SMALLEST_RADIUS or self._runs.are_spent:
                    break
                continue
            z = outcome.z
            if is_feasible and self._is_enough(z):
                return replace(outcome, status=ENOUGH)
            if _touches_box(problem, z, lower, upper):
                radius = min(2 * radius, LARGEST_RADIUS) if outcome.iterations < STEP_ITERATIONS / 2 else radius
            elif is_feasible:
                if (outcome := self.from_near(z)).solved or self._runs.are_spent:
                    return outcome
                radius /= 3
                if radius < SMALLEST_RADIUS:
                    break
            if remaining > 0.9 and not _touches_box(problem, z, lower, upper):
                if problem.is_square or price > HIGHEST_PRICE:
                    return replace(outcome, status=INFEASIBLE)
                price *= FIRST_PRICE
        if obstacle:
            return replace(outcome, z=z, status=UNPHYSICAL, cause=obstacle)
        return replace(outcome, z=z, status=OUT_OF_ITERATIONS if outcome.solved else outcome.status)

    def _step(self, boxed: Problem, radius: float, price: float) -> tuple[Outcome, float]:
        """The outcome, and the share of the start's violation that remains."""
        title = f"Solving within move limits of {radius:.0%}"
        if not np.abs(boxed.violations(boxed.start) * boxed.scales.constraints).max(initial=0.0) > 1e-6:
            return self._run_on(boxed, title, WITHIN_LIMITS, STEP_ITERATIONS)[1], 0.0
        elastic = Elastic(boxed, price)
        return elastic.split(self._runs(elastic.problem(), title, WITHIN_LIMITS, STEP_ITERATIONS))


def _box(problem: Problem, radius: float) -> tuple[Vector, Vector]:
    """A variable that must stay positive may fall by the same factor by which it may rise."""
    lower, upper = problem.variable_bounds
    x = np.clip(problem.start[: len(lower)], lower, upper)
    rise = radius * np.maximum(np.abs(x), problem.scales.variables)
    fall = np.where(lower >= 0, rise / (1 + radius), rise)
    return np.maximum(lower, x - fall), np.minimum(upper, x + rise)


def _touches_box(problem: Problem, z: Vector, lower: Vector, upper: Vector) -> bool:
    """Whether a variable ends on a side of the box that is not its own bound."""
    x, margin = z[: len(lower)], 0.01 * (upper - lower)
    own_lower, own_upper = problem.variable_bounds
    return bool(np.any(((x < lower + margin) & (lower > own_lower)) | ((x > upper - margin) & (upper < own_upper))))
