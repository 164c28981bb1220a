"""A block of membrane units, compiled once, and solved from cold or from a neighbouring solution."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import Block

from porewise.data.display import Display
from porewise.data.errors import NoSolutionError

from ..limits import Limit, Watch
from ..solver.folds import Arc
from ..solver.functions import Vector
from ..solver.ipopt import WARM_START, run_ipopt
from ..solver.ipopt_system import IpoptSystem
from ..solver.newton import Path, SquareSystem
from ..solver.problem import Outcome, Problem
from ..solver.program import Program
from ..solver.scaling import loose_bounds, scales_at

Bounds = Mapping[int, tuple[float, float]]

MOST_FOLDS = 40
RESCUE_ITERATIONS = 60

UNEXPLAINED = "No single cause stands out. Try a weaker feed, a milder specification, or finer meshes in numerics."

_log = logging.getLogger(__name__)

RAMPS = ("friction", "osmosis", "polarization")
"""In the order of a cold start. Without osmosis to hold the flux back, a film would run to any concentration."""


@dataclass(frozen=True)
class Easing:
    """A specification that a cold start approaches from an easy one.

    At first ``substitute``, or else the variable itself, is held at ``easy``. Easings are undone in ``order``.
    """

    variable: Any
    easy: float
    display: Display
    order: int = 0
    substitute: Any = None


class CompiledBlock:
    """Works on vectors ``z``, and leaves the Pyomo model alone: a failed solve changes nothing.

    Args:
        block: The equations, square with its fixed variables.
        units: Its membrane units, which know their limits and how to start.
        decisions: Fixed variables that an optimizer or a derivative will move.
        outputs: Expressions for ``outputs(z)``.
        names: What to call a specification in a message, by the variable's id.
        limits: To watch beside the units' own.
    """

    def __init__(
        self,
        block: Block,
        units: Sequence[Any],
        decisions: Iterable[Any] = (),
        outputs: Sequence[Any] = (),
        names: Mapping[int, str] | None = None,
        limits: Iterable[Limit] = (),
    ) -> None:
        self._units, self._names, self._count = units, names or {}, len(outputs)
        swapped = [easing.variable for easing in self._easings() if easing.substitute is not None]
        self._held = list({id(variable): variable for variable in (*decisions, *swapped)}.values())
        self._watch = Watch([*limits, *(limit for unit in units for limit in unit.limits())])
        with PauseGC():
            self.program = Program(block, self._held, [*outputs, *self._watch.outputs])
        self.uses_ipopt_only = any(unit.setup.numerics.solver == "ipopt" for unit in units)
        self._square = IpoptSystem if self.uses_ipopt_only else SquareSystem
        self.system = self._square(self.program, self._held)
        self.iterations = 0
        self._evaluated: tuple[bytes, Vector] = b"", np.zeros(0)

    def _easings(self) -> list[Easing]:
        return [easing for unit in self._units for easing in unit.easings()]

    def _all_outputs(self, z: Vector) -> Vector:
        """A solution is checked, reported and warned about in turn, so the last evaluation is kept."""
        if (identity := z.tobytes()) != self._evaluated[0]:
            self._evaluated = identity, self.program.outputs(z)
        return self._evaluated[1]

    def outputs(self, z: Vector) -> Vector:
        return self._all_outputs(z)[: self._count]

    def warnings(self, z: Vector) -> list[str]:
        return self._watch.breaches(self._all_outputs(z)[self._count :], fatal=False)

    def objection(self, z: Vector, is_stuck: bool = False) -> str | None:
        """Why a solution is not physical, if it is not; or, where a continuation is stuck, why the next is not."""
        return next(iter(self._watch.breaches(self._all_outputs(z)[self._count :], True, is_stuck)), None)

    def _follow(self, system: SquareSystem, z: Vector, targets: dict[int, float], **options: Any) -> Path:
        before = system.iterations
        path = system.follow(z, targets, self.objection, **options)
        self.iterations += system.iterations - before
        return path

    def _push(self, system: SquareSystem, z: Vector, targets: dict[int, float]) -> Path:
        """Like ``_follow``, but also round the folds at which a pore jumps from one flow to another."""
        slots, goal = list(targets), np.array(list(targets.values()))
        for _ in range(MOST_FOLDS):
            path = self._follow(system, z, targets)
            if path.arrived or path.objection or self.objection(path.z, is_stuck=True):
                break
            span = goal - path.z[slots]
            if isinstance(system, IpoptSystem):
                past = system.jump(path.z, slots, span, self.objection)
            else:
                past = Arc(system, path.z, slots, span).beyond(self.objection)
            if past is None:
                break
            z = past
        return path

    def approach(self, z: Vector, targets: dict[int, float]) -> Path:
        """From one solution towards the one with other specifications, as far as a few steps get."""
        return self._follow(self.system, z, targets, shortest=0.05)

    def move(self, z: Vector, targets: dict[int, float]) -> Vector | None:
        path = self.approach(z, targets)
        return path.z if path.arrived else None

    def cold_start(self) -> Vector:
        """Solve for the values now in the model, from its guesses.

        First comes a membrane without polarization or osmosis, at easy specifications. Continuation then brings in
        the physics, and after that the real specifications. Where it cannot go on, it says how far it came.
        """
        wanted = self.program.read()
        try:
            return self._continuation(wanted)
        except NoSolutionError as error:
            doubts = self._watch.doubts_about_inputs(self._all_outputs(wanted)[self._count :])
            raise NoSolutionError(" ".join([*doubts, str(error)])) from None

    def _continuation(self, wanted: Vector) -> Vector:
        program, easings = self.program, [e for e in self._easings() if e.variable in self.program]
        ramps = [[program.slot(u.ramp[name]) for u in self._units if u.ramp[name] in program] for name in RAMPS]
        z = wanted.copy()
        z[[slot for slots in ramps for slot in slots]] = 0.0
        for easing in easings:
            z[program.slot(easing.variable if easing.substitute is None else easing.substitute)] = easing.easy
        system = self._system(easings)
        z = self._first_solution(system, z)
        for targets in (dict.fromkeys(slots, 1.0) for slots in ramps if slots):
            path = self._push(system, z, targets)
            z = path.z if path.arrived else self._rescue(system, path, targets)
        for order in sorted({easing.order for easing in easings}):
            now = [easing for easing in easings if easing.order == order]
            system = self._system([easing for easing in easings if easing.order > order])
            targets = {slot: wanted[slot] for slot in (program.slot(easing.variable) for easing in now)}
            path = self._push(system, z, targets)
            if not path.arrived:
                raise NoSolutionError(self._shortfall(now, path, targets))
            z = path.z
        return z

    def _system(self, eased: Sequence[Easing]) -> SquareSystem:
        swaps = {id(easing.variable): easing.substitute for easing in eased if easing.substitute is not None}
        return self._square(self.program, [swaps.get(id(v), v) for v in self._held]) if swaps else self.system

    def _first_solution(self, system: SquareSystem, z: Vector) -> Vector:
        before, found = system.iterations, system.solve(z)
        self.iterations += system.iterations - before
        found = self._with_ipopt(system, z) if found is None else found
        if objection := self.objection(found):
            raise NoSolutionError(f"No solution exists: {objection}.")
        return found

    def _rescue(self, system: SquareSystem, path: Path, targets: dict[int, float]) -> Vector:
        z = path.z.copy()
        z[list(targets)] = list(targets.values())
        if objection := path.objection or self.objection(path.z, is_stuck=True):
            raise NoSolutionError(f"No solution exists: {objection}.")
        return self._first_solution(system, z)

    def problem(self, system: SquareSystem, z: Vector, free: Bounds, rows: Bounds) -> Problem:
        scales = scales_at(self.program, z)
        (lower, upper), (row_lower, row_upper) = loose_bounds(self.program, z, scales), self.program.constraint_bounds()
        lower[system.held] = upper[system.held] = z[system.held]
        for slot, ends in free.items():
            lower[slot], upper[slot] = ends
        for row, ends in rows.items():
            row_lower[row], row_upper[row] = ends
        return Problem(self.program, z, scales, (lower, upper), (row_lower, row_upper))

    def ipopt(self, problem: Problem, **options: Any) -> Outcome:
        outcome = run_ipopt(problem, WARM_START | options)
        self.iterations += outcome.iterations
        return outcome

    def _with_ipopt(self, system: SquareSystem, z: Vector) -> Vector:
        outcome = self.ipopt(self.problem(system, z, {}, {}), max_iter=RESCUE_ITERATIONS)
        if not outcome.solved or (found := system.solve(outcome.z)) is None:
            if cause := self.objection(z, is_stuck=True):
                raise NoSolutionError(f"No solution was found: {cause}.")
            raise NoSolutionError(f"No solution was found. {self.diagnosis(z)}")
        return found

    def _shortfall(self, easings: Sequence[Easing], path: Path, targets: dict[int, float]) -> str:
        ahead = path.z.copy()
        ahead[list(targets)] = list(targets.values())
        reached = []
        for easing in easings:
            slot, text = self.program.slot(easing.variable), easing.display.text
            if targets[slot] != path.z[slot]:
                name = self._names.get(id(easing.variable), easing.variable.local_name)
                reached.append(f"{name} is {text(targets[slot], 4)}, but only {text(path.z[slot], 4)} is reachable")
        reason = (self.objection(ahead) if easings[0].substitute is not None else None) or path.objection
        reason = reason or self.objection(path.z, is_stuck=True)
        why = f"{reason}." if reason else f"no steady state was found. {self.diagnosis(ahead)}"
        return f"{'; '.join(reached)}. Beyond that, {why}"

    @np.errstate(all="ignore")
    def diagnosis(self, z: Vector) -> str:
        """Words for a failure that met no limit. The equations that are furthest from holding go to the log."""
        if _log.isEnabledFor(logging.DEBUG):
            program, scales = self.program, scales_at(self.program, z)
            misses = np.nan_to_num(np.abs(program.residuals(z)) * scales.constraints, nan=np.inf) * program.is_equality
            worst = [program.constraints[row].name for row in np.argsort(-misses)[:3] if misses[row] > 1e-8]
            _log.debug("Worst equations: %s", ", ".join(worst) or "none")
        return UNEXPLAINED
