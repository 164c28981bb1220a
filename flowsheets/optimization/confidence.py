"""The best design whose requirements hold with a given probability, when the membrane's constants are uncertain.

Each requirement is tightened by a back-off, and the NLP is solved with the tightened bounds. The back-off is the
requirement's standard deviation, from its exact sensitivities, times a factor. At first that is the distribution's own
quantile. Samples then correct it for the model's curvature, and other samples check the design that is chosen.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from porewise.data.errors import InputError, NoSolutionError
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.continuation.newton import sensitivities
from porewise.models.solver.optimization.optimum import SearchStopped

from ..uncertainty import Uncertainty
from .optimizer import Optimizer, Optimum, OutOfReach

SAMPLES = 256
MOST_ROUNDS = 8
SETTLED = 0.01
"""The back-offs have settled when none changes by more than this share."""

NOTABLE_SHORTFALL = 0.03


class Side(NamedTuple):
    """One bound of a requirement. ``sign`` is 1 for a lower bound, and -1 for an upper one."""

    metric: str
    sign: int
    bound: float


class SafeDesign:
    def __init__(self, optimizer: Optimizer, errors: Uncertainty, confidence: float) -> None:
        self._optimizer, self._simulation, self._errors, self._confidence = (
            optimizer,
            optimizer.simulation,
            errors,
            confidence,
        )
        self._required = dict(optimizer.required)
        for metric in (metric for metric, (lower, upper) in self._required.items() if lower == upper):
            raise InputError(f"optimize.subject_to.{metric} is one value, which no design meets surely. Give a range.")
        ends = ((metric, zip((1, -1), own)) for metric, own in self._required.items())
        self._sides = [Side(metric, sign, end) for metric, own in ends for sign, end in own if math.isfinite(end)]
        self._columns = [optimizer.metrics.index(side.metric) for side in self._sides]
        self._signs = np.array([side.sign for side in self._sides])

    def _slopes(self, z: Vector) -> Vector:
        """Of each side's margin, by each uncertain value or its logarithm."""
        simulation, errors = self._simulation, self._errors
        slots = [simulation.program.slot(simulation.solvable.inputs[key]) for key in errors.keys]
        rows = simulation.program.output_jacobian(
            range(len(simulation.keys), len(simulation.keys) + len(self._optimizer.metrics))
        )
        slopes = sensitivities(simulation.compiled.system.tangent(z, slots), rows)[self._columns]
        return self._signs[:, None] * slopes * np.where(errors.is_log, z[slots], 1.0)

    def _deviations(self, z: Vector) -> Vector:
        """Each side's standard deviation, in the model as it is linearized at this design."""
        return np.linalg.norm(self._slopes(z) @ self._errors.directions.T, axis=1)

    def _linear_back_offs(self, z: Vector, seed: int) -> Vector:
        """What the samples ask of the linearized model. That is known exactly, so it shows the samples' own error."""
        errors = self._errors
        values = np.array(list(errors.draw(SAMPLES, seed).values())).T
        changes = values - (centre := np.array([float(parameter.start) for parameter in errors.parameters]))
        by_factors = np.flatnonzero(errors.is_log)
        changes[:, by_factors] = np.log(values[:, by_factors] / centre[by_factors])
        return -np.quantile(changes @ self._slopes(z).T, 1 - self._confidence, axis=0, method="closest_observation")

    def _margins(self, z: Vector, seed: int) -> Vector:
        """By how much each side holds, a row for each sample. A sample without a solution meets none."""
        simulation, drawn = self._simulation, self._errors.draw(SAMPLES, seed)
        slots = list(simulation.slots(dict.fromkeys(drawn, 0.0)))
        tangent, bounds = simulation.compiled.system.tangent(z, slots), np.array([side.bound for side in self._sides])
        margins = []
        for values in zip(*drawn.values()):
            margins.append(np.full(len(bounds), -math.inf))
            path = simulation.compiled.follow(
                simulation.compiled.system, z, simulation.slots(dict(zip(drawn, values))), 0.02, tangent
            )
            if path.arrived:
                margins[-1] = self._signs * (simulation.extra(path.z)[self._columns] - bounds)
        return np.array(margins)

    def _tighten(self, back_offs: Vector) -> None:
        ranges = {metric: list(ends) for metric, ends in self._required.items()}
        for side, back_off in zip(self._sides, back_offs.tolist()):
            ranges[side.metric][side.sign < 0] += side.sign * back_off
        for metric in (metric for metric, (lower, upper) in ranges.items() if lower > upper):
            raise OutOfReach(f"{self._errors.of} errors spread {metric} over more than the range that is required.")
        self._optimizer.required = {metric: (lower, upper) for metric, (lower, upper) in ranges.items()}

    def _next_optimum(self, z: Vector) -> Vector:
        """The last optimum just misses the new bounds. It is a better start than a design that only meets them."""
        optimizer = self._optimizer
        goal = optimizer.task.goal, optimizer.task.maximize is not None, optimizer.required
        with suppress(SearchStopped):
            if optimizer.meets(best := optimizer.best(z, *goal), optimizer.required):
                return best
        return optimizer.best(optimizer.feasible(z, optimizer.required), *goal)

    def _settled(self, z: Vector, factors: Vector) -> Vector:
        """The optimum whose own deviations give the back-offs with which it was found."""
        used = None
        for _ in range(MOST_ROUNDS):
            back_offs = factors * self._deviations(z)
            if used is not None and np.allclose(back_offs, used, rtol=SETTLED, atol=0):
                break
            self._tighten(used := back_offs)
            try:
                z = self._next_optimum(z)
            except OutOfReach as error:
                raise OutOfReach(
                    f"No design holds with a confidence of {100 * self._confidence:g} %. With the margin for "
                    f"{self._errors.of} errors, {error}"
                ) from None
        return z

    def optimum(self, nominal: Optimum) -> tuple[Optimum, dict[str, Any], list[str]]:
        """The design, the result's keys about its safety, and warnings."""
        optimizer, errors, confidence = self._optimizer, self._errors, self._confidence
        quantile = stats.t.ppf(confidence, errors.freedom) if errors.freedom else stats.norm.ppf(confidence)
        z = self._settled(nominal.z, np.full(len(self._sides), quantile))
        bounds = np.array([side.bound for side in self._sides])
        central = self._signs * (self._simulation.extra(z)[self._columns] - bounds)
        needed = central - np.quantile(self._margins(z, seed=1), 1 - confidence, axis=0, method="closest_observation")
        if not np.isfinite(needed).all():
            raise NoSolutionError(
                f"For too many of the membranes within {errors.of} errors, this design has no solution. Narrow "
                "optimize.vary, to keep it away from the plant's physical limits."
            )
        deviations = self._deviations(z)
        if not errors.samples:
            needed += quantile * deviations - self._linear_back_offs(z, seed=1)
        best = optimizer.optimum(
            self._settled(z, np.divide(needed, deviations, np.zeros(len(needed)), where=deviations > 0))
        )
        holds = self._margins(best.z, seed=2) >= -1e-7 * np.abs(bounds)
        shares = {
            m: float(holds[:, [side.metric == m for side in self._sides]].all(axis=1).mean()) for m in self._required
        }
        goal = optimizer.task.goal
        before, after = (optimizer.values(own.z)[goal] for own in (nominal, best))
        safety = {
            "confidence": confidence,
            "errors_of": errors.of,
            "nominal_objective": before,
            "price": abs(after - before),
        }
        safety |= {"all_hold": float(holds.all(axis=1).mean()), "samples": len(holds)}
        warnings = [
            f"{metric} holds in only {100 * share:.0f} % of the samples, although {100 * confidence:g} % was asked for."
            for metric, share in shares.items()
            if share < confidence - NOTABLE_SHORTFALL
        ]
        return best, {"confidence": shares, "safety": safety}, errors.warnings + warnings
