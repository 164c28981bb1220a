"""A Pyomo block with its limits, compiled once, and moved from one solution to the next."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.var import VarData
from pyomo.environ import Block

from porewise.data.errors import NoSolutionError
from porewise.data.notices import Notice

from ..compiler.functions import Vector
from ..compiler.program import NO_ADDITIONS, Additions, Program
from ..compiler.scaling import loose_bounds, scales_at
from ..ipopt.options import Setting
from ..ipopt.problem import Outcome, Problem
from ..ipopt.runs import WARM_START, run_ipopt
from ..limits import Limit, LimitChecker
from .ipopt_system import IpoptSystem
from .newton import Guide, Path, SquareSystem

Bounds = Mapping[int, tuple[float, float]]

_log = logging.getLogger(__name__)


class Unexplained(NoSolutionError):
    """A failure that met no physical limit, and so may be the solver's own."""


class CompiledBlock:
    """Works on vectors ``z``, and leaves the Pyomo model alone: a failed solve changes nothing.

    Args:
        block: The equations, square with its fixed variables.
        held: Fixed variables that an optimizer, a derivative or a cold start will move.
        outputs: Expressions for ``outputs(z)``.
        limits: What a solution is checked against.
        uses_ipopt_only: Whether IPOPT takes the place of Newton's method.
    """

    def __init__(
        self,
        block: Block,
        held: Iterable[VarData],
        outputs: Sequence[Any],
        limits: Sequence[Limit],
        uses_ipopt_only: bool,
        additions: Additions = NO_ADDITIONS,
    ) -> None:
        self.held = list({id(variable): variable for variable in held}.values())
        self.uses_ipopt_only = uses_ipopt_only
        self.iterations = 0
        self._count, self._limits = len(outputs), LimitChecker(limits)
        self._evaluated: tuple[bytes, Vector] = b"", np.zeros(0)
        with PauseGC():
            self.program = Program(block, self.held, [*outputs, *self._limits.outputs], additions=additions)
        self.system = self.system_holding(self.held)

    def system_holding(self, held: Iterable[VarData]) -> SquareSystem:
        return IpoptSystem(self.program, held) if self.uses_ipopt_only else SquareSystem(self.program, held)

    def _all_outputs(self, z: Vector) -> Vector:
        """A solution is checked, reported and warned about in turn, so the last evaluation is kept."""
        if (identity := z.tobytes()) != self._evaluated[0]:
            self._evaluated = identity, self.program.outputs(z)
        return self._evaluated[1]

    def outputs(self, z: Vector) -> Vector:
        return self._all_outputs(z)[: self._count]

    def matters(self, variables: Sequence[VarData | None]) -> list[bool]:
        """Whether anything depends on each variable, but the check of its own plausibility."""
        watched = [self._count + index for index in self._limits.outputs_on_solutions]
        return self.program.matters(variables, [*range(self._count), *watched])

    def warnings(self, z: Vector) -> list[Notice]:
        return self._limits.breaches(self._all_outputs(z)[self._count :], fatal=False)

    def warnings_about_inputs(self, z: Vector) -> list[Notice]:
        return self._limits.warnings_about_inputs(self._all_outputs(z)[self._count :])

    def violation(self, z: Vector, is_stuck: bool = False) -> str | None:
        """Why a solution is not physical, if it is not; or, where a continuation is stuck, why the next is not."""
        return next(iter(self._limits.breaches(self._all_outputs(z)[self._count :], True, is_stuck)), None)

    def cause(self, path: Path) -> str | None:
        """Why a path ends: a limit that was broken beyond its end, or one that its end is near."""
        return self._limits.foremost(path.violation, self.violation(path.z, is_stuck=True))

    def follow(
        self,
        system: SquareSystem,
        z: Vector,
        targets: dict[int, float],
        shortest: float = 0.0,
        guide: Guide | None = None,
    ) -> Path:
        before = system.iterations
        path = system.follow(z, targets, self.violation, shortest, guide)
        self.iterations += system.iterations - before
        return path

    def approach(self, z: Vector, targets: dict[int, float], guide: Guide | None = None) -> Path:
        """Move from one solution towards the one with other specifications, as far as a few steps get."""
        return self.follow(self.system, z, targets, 0.05, guide)

    def move(self, z: Vector, targets: dict[int, float], guide: Guide | None = None) -> Vector | None:
        path = self.approach(z, targets, guide)
        return path.z if path.arrived else None

    def problem(self, system: SquareSystem, z: Vector, free: Bounds, rows: Bounds) -> Problem:
        scales = scales_at(self.program, z)
        (lower, upper), (row_lower, row_upper) = loose_bounds(self.program, z, scales), self.program.constraint_bounds()
        lower[system.held] = upper[system.held] = z[system.held]
        for slot, ends in free.items():
            lower[slot], upper[slot] = ends
        for row, ends in rows.items():
            row_lower[row], row_upper[row] = ends
        return Problem(self.program, z, scales, (lower, upper), (row_lower, row_upper))

    def ipopt(self, problem: Problem, **options: Setting) -> Outcome:
        outcome = run_ipopt(problem, WARM_START | options)
        self.iterations += outcome.iterations
        return outcome

    @np.errstate(all="ignore")
    def unexplained(self, what_happened: str, z: Vector) -> Unexplained:
        """The error for a failure at ``z``. The equations that are furthest from holding go to the log."""
        if _log.isEnabledFor(logging.DEBUG):
            program, scales = self.program, scales_at(self.program, z)
            misses = np.nan_to_num(np.abs(program.residuals(z)) * scales.constraints, nan=np.inf) * program.is_equality
            worst = [program.constraints[row].name for row in np.argsort(-misses)[:3] if misses[row] > 1e-8]
            _log.debug("Worst equations: %s", ", ".join(worst) or "none")
        advice = (
            "Try a weaker feed or a milder specification, or raise numerics.elements; with ions, pore_elements too."
        )
        return Unexplained(f"{what_happened} No single cause stands out. {advice}")
