"""From the case's own values to the best fit: a first solution, a coarse walk, and then the NLP."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg import qr
from scipy.stats import qmc

from porewise.data.errors import NoSolutionError
from porewise.models.solver.compiler.functions import Vector

from .estimator import Estimator, Iterate

MOST_STEPS = 12
FEWEST_SPARE = 1.5
"""A kind of measurement with fewer degrees of freedom could be fitted exactly, and would then take all the weight."""

REDUNDANT = 1e-7
"""A parameter that moves the predictions by less than this share of what the strongest does adds nothing."""

ADRIFT = 100.0
"""A parameter that ends by this factor from its start may have run out onto a plateau, past a better fit."""


def _first_iterate(estimator: Estimator, values: Vector) -> Iterate:
    """Where an experiment has no solution at the start, each parameter in turn is made larger and smaller."""
    try:
        return estimator.cold(values)
    except NoSolutionError as failure:
        for factor in (3, 1 / 3, 10, 0.1):
            for index, parameter in enumerate(estimator.parameters):
                other = values.copy()
                other[index] = parameter.scaled(values[index], factor)
                with suppress(NoSolutionError):
                    if not estimator.too_wide(other, 1.0):
                        return estimator.cold(other)
        raise NoSolutionError(f"{failure} Nor did other starting values help.") from None


def _walk(estimator: Estimator, iterate: Iterate) -> Iterate:
    """Scale each parameter up or down while that does no harm. It crosses plateaus, where derivatives say nothing."""
    for _ in range(3):
        before = iterate
        for index, parameter in enumerate(estimator.parameters):
            for factor in (2.0, 0.5, 1.25, 0.8):
                here = iterate
                for _ in range(MOST_STEPS):
                    value = parameter.scaled(here.values[index], factor)
                    ahead = None if value == here.values[index] else estimator.moved(here, {index: value})
                    if ahead is None or estimator.misfit(ahead) > 1.001 * estimator.misfit(iterate):
                        break
                    here = ahead
                    iterate = here if estimator.misfit(here) < 0.9 * estimator.misfit(iterate) else iterate
        if iterate is before:
            break
    return iterate


def negligible(estimator: Estimator, slopes: Vector) -> float:
    return max(REDUNDANT * float(np.linalg.norm(slopes, axis=0).max(initial=0)), estimator.rounding**0.5)


def redundant(estimator: Estimator, iterate: Iterate) -> set[int]:
    """Parameters that others can stand in for. Free, they would drift along a flat valley."""
    slopes = estimator.relative_slopes(iterate)
    triangle, order = qr(slopes, mode="r", pivoting=True)
    return set(order[np.sum(np.abs(np.diag(triangle)) > negligible(estimator, slopes)) :].tolist())


def settle(estimator: Estimator, iterate: Iterate) -> Iterate:
    """The nearest best fit. A parameter that fits as well on a bound nearby is put on it."""
    pinned = redundant(estimator, iterate)
    iterate = estimator.best(iterate, pinned)
    if (still := redundant(estimator, iterate)) < pinned:
        iterate = estimator.best(iterate, pinned := still)
    for index, parameter in enumerate(estimator.parameters):
        for end in (parameter.lower, parameter.upper):
            if index not in pinned and abs(iterate.values[index] - end) < 0.05 * parameter.size(iterate.values[index]):
                there = estimator.moved(iterate, {index: end})
                if there and estimator.misfit(there) <= (1 + 1e-6) * estimator.misfit(iterate) + estimator.rounding:
                    iterate, pinned = there, pinned | {index}
    return estimator.confirmed(iterate, pinned)


def _called_back(estimator: Estimator, iterate: Iterate, start: Vector) -> Iterate:
    """The better of a fit, and the one that is found from it with its drifted parameters back at their start."""
    drifted = {
        index: float(start[index])
        for index, parameter in enumerate(estimator.parameters)
        if parameter.open_lower and not 1 / ADRIFT < iterate.values[index] / start[index] < ADRIFT
    }
    if drifted and (back := estimator.moved(iterate, drifted)):
        with suppress(NoSolutionError):
            return min(iterate, settle(estimator, back), key=estimator.misfit)
    return iterate


def leverages(estimator: Estimator, iterate: Iterate) -> Vector:
    """The share of a degree of freedom that the fit spends on each reading."""
    slopes = estimator.relative_slopes(iterate)
    directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
    return np.sum(directions[:, strengths > negligible(estimator, slopes)] ** 2, axis=1)


def balance(estimator: Estimator, iterate: Iterate) -> Iterate:
    """Weight several kinds of measurement without stated errors by their own scatter, and refit.

    The scales keep their geometric mean, so that the sums of squares of different models stay comparable.
    """
    study = estimator.study
    for _ in range(5 if len(study.kinds) > 1 and not study.has_errors else 0):
        if estimator.is_exact(iterate):
            break
        spare, squares = (
            1 - leverages(estimator, iterate),
            ((estimator.measured - iterate.predicted) / study.scales) ** 2,
        )
        factors = np.full(len(spare), squares.sum() / max(spare.sum(), 1.0))
        for rows in study.kinds:
            if spare[rows].sum() > FEWEST_SPARE:
                factors[rows] = max(squares[rows].sum() / spare[rows].sum(), 1e-4 * factors[rows[0]])
        scales = study.scales * np.sqrt(factors / np.exp(np.log(factors).mean()))
        if np.allclose(scales / estimator.scales, 1, atol=0.02):
            break
        estimator.scales = scales
        iterate = settle(estimator, iterate)
    return iterate


def _starts(estimator: Estimator, count: int, seed: int) -> Iterator[Vector]:
    """The case's values, and then a Latin hypercube within a factor of ten of them."""
    yield (start := np.array([float(parameter.start) for parameter in estimator.parameters]))
    for exponents in qmc.LatinHypercube(len(start), seed=seed).random(count - 1) if count > 1 else ():
        values = np.array([p.scaled(p.start, 10 ** (2 * e - 1)) for p, e in zip(estimator.parameters, exponents)])
        if not estimator.too_wide(values, 1.0):
            yield values


def search(estimator: Estimator, starts: int, seed: int) -> list[Iterate]:
    """The fit from each start that converged, the best first."""
    fits, failures = [], []
    for values in _starts(estimator, starts, seed):
        try:
            start = _first_iterate(estimator, values)
            if not estimator.uses_ipopt_only or redundant(estimator, start):  # On a plateau, no NLP can start.
                start = _walk(estimator, start)
            fits.append(_called_back(estimator, settle(estimator, start), values))
        except NoSolutionError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    return sorted(fits, key=estimator.misfit)
