"""The equalities of a program, solved by IPOPT in place of Newton's method."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..compiler.functions import Vector
from ..compiler.program import Program
from ..compiler.scaling import Scales, loose_bounds, scales_at
from ..ipopt.options import Setting
from ..ipopt.problem import FLAT, Outcome, Problem, SparseFunction
from ..ipopt.runs import WARM_START, run_ipopt
from .newton import TOLERANCE, Check, Path, SquareSystem

STEP_ITERATIONS = 25
"""A step of a continuation that takes more is better made shorter."""

JUMP_ITERATIONS = 150


class _Equalities:
    """A program without its objective and its inequalities. A cost may be undefined where a cold start begins."""

    def __init__(self, program: Program) -> None:
        self.size, is_equality = program.size, program.is_equality
        is_kept = is_equality[program.jacobian.positions[0]]
        self.goal = SparseFunction(lambda _: np.zeros(1))
        self.gradient = SparseFunction(lambda _: np.zeros(program.size))
        self.residuals = SparseFunction(lambda z: np.where(is_equality, program.residuals(z), 0.0))
        self.jacobian = SparseFunction(
            lambda z: np.where(is_kept, program.jacobian(z), 0.0), program.jacobian.positions
        )
        self._program = program

    @cached_property
    def hessian(self) -> SparseFunction:
        whole, is_equality = self._program.hessian, self._program.is_equality
        return SparseFunction(
            lambda z, _, duals: np.nan_to_num(whole(z, 0.0, duals * is_equality), posinf=0.0, neginf=0.0),
            whole.positions,
        )


def _scales(system: SquareSystem, z: Vector) -> Scales:
    least = np.zeros(system.program.size)
    least[system.unknowns] = system.sizes(z)  # A flow that is zero but for rounding must not be scaled by that.
    return scales_at(system.program, z, least)


@np.errstate(all="ignore")
def solve_equalities(system: SquareSystem, z: Vector, options: Mapping[str, Setting], is_near: bool = False) -> Outcome:
    """Where a solution ``is_near``, IPOPT gets no Hessian, which could only make it damp its steps."""
    program = system.program
    scales = _scales(system, z)
    lower, upper = loose_bounds(program, z, scales)
    lower[system.held] = upper[system.held] = z[system.held]
    rows = np.where(program.is_equality, 0.0, -np.inf), np.where(program.is_equality, 0.0, np.inf)
    problem = Problem(_Equalities(program), z, scales, (lower, upper), rows, curvature=FLAT if is_near else None)
    outcome = run_ipopt(problem, {**WARM_START, **options})
    outcome.z[system.held] = z[system.held]  # Scaling has rounded them.
    return outcome


class IpoptSystem(SquareSystem):
    def solve(self, z: Vector, reuses_jacobian: bool = False) -> Vector | None:
        """A rough solution is never reported, and so is left to Newton's method."""
        return super().solve(z, reuses_jacobian) if self.tolerance > TOLERANCE else self._run(z, STEP_ITERATIONS)

    def jump(self, z: Vector, slots: list[int], span: Vector, check: Check) -> Path:
        """A solution beyond a fold, where none is near."""
        for share in (0.01, 0.1, 1.0):
            ahead = z.copy()
            ahead[slots] += share * span
            if (solution := self._run(ahead, JUMP_ITERATIONS)) is not None and not check(solution):
                return Path(solution, True)
        return Path(z, False)

    @np.errstate(all="ignore")
    def _run(self, z: Vector, iterations: int) -> Vector | None:
        program = self.program
        if not np.isfinite(program.residuals(z)[self.rows]).all():
            return None
        options = {"max_iter": iterations, "mu_init": 1e-9, "tol": 1e-9, "constr_viol_tol": 1e-11, "acceptable_iter": 0}
        outcome = solve_equalities(self, z, options, is_near=iterations == STEP_ITERATIONS)
        self.iterations += outcome.iterations
        misses = np.abs(program.residuals(outcome.z) * _scales(self, outcome.z).constraints)[self.rows]
        return outcome.z if misses.max(initial=0.0) < 1e-9 else None
