"""``optimize`` and ``pareto``."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from porewise.data.cases.case import Case
from porewise.data.cases.specification import Specification
from porewise.data.errors import InputError, NoSolutionError
from porewise.data.progress import reporting_to

from ..results.result import Result, load_fit
from ..sources import Source, question, specification_of, with_keywords
from ..uncertainty import Fitted, Uncertainty, about_foreign_keys, of_fit, of_library, with_estimates
from . import goals
from .layouts.search import choose_layout
from .optimizer import Optimizer
from .outcome import best_of

USUAL_CONFIDENCE = 0.95
NO_MARGIN = (
    "This layout meets its requirements at the fit's estimates, with no margin for their errors. To get a margin, "
    "optimize its optimum.toml after the same fit."
)


def optimize(
    case: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    vary: Mapping[str, Any] | None = None,
    subject_to: Mapping[str, Any] | None = None,
    after: Fitted | None = None,
    confidence: float | None = None,
    workers: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find the best values of some inputs.

    A single decision's whole range is scanned. With several, the optimum is a local one, from the case's own values.

    Args:
        case: A ``Process``, or a case: a TOML file, an example's name, a dict or a ``Case``.
        changes: Dotted keys with values as a case file would hold them.
        minimize: The goal: a result key, or an output. This and the next three take the place of those keys of a
            case's ``[optimize]`` table.
        maximize: The same, for a goal that is better high.
        vary: The decisions, each with its lowest and its highest value.
        subject_to: Results, each with a ``"min"``, a ``"max"`` or both.
        after: A result of ``fit``, or where it was saved. The case takes its estimates.
        confidence: The probability with which each requirement is to hold, given the fit's errors. Default after a
            fit: 0.95. Without a fit, the errors are those of the case's ``membrane.name``.
        workers: The local processes that share the starts of a search for a layout.
        progress: Called with a few words on the stage of the work.

    Returns:
        The solution at the optimum, with ``optimum``, ``objective``, ``limits`` and ``near_best``. With a
        confidence it has ``confidence`` for each requirement, from samples, and ``safety``.

    Raises:
        InputError: The case is not valid, or poses no question.
        NoSolutionError: No solution that meets a requirement was found, or no optimum was found.

    Examples:
        >>> from porewise.flowsheets import optimize
        >>> round(optimize("fos").optimum["feed.mass_fraction"], 2)
        0.21
    """
    case = specification_of(case, with_keywords(changes, question(minimize, maximize, vary, subject_to)))
    if workers < 1:
        raise InputError("workers must be 1 or more.")
    if confidence is not None and not 0.5 <= confidence <= 0.99:
        raise InputError(f"confidence is {confidence:g}, but must be from 0.5 to 0.99. For 95 %, write 0.95.")
    fitted = None if after is None else load_fit(after, "optimize")
    warnings = [] if fitted is None else about_foreign_keys(fitted)
    for key in set(fitted["parameters"] if fitted else ()) & {
        *(changes or ()),
        *(case.optimize.vary if case.optimize else ()),
    }:
        raise InputError(f"{key} was fitted, so it cannot be set or varied as well.")
    case = case if fitted is None else with_estimates(fitted, case)
    with case.in_use(keeps_solution=True):
        errors = _errors(case, fitted, confidence)
        if isinstance(case, Case) and case.optimize and case.optimize.layout:
            result = choose_layout(case, workers, progress)
            warnings += [NO_MARGIN] if fitted and case.optimize.subject_to else []
        else:
            with reporting_to(progress):
                result = best_of(case, errors, confidence or USUAL_CONFIDENCE)
    result["warnings"].extend(warnings)
    return result


def _errors(case: Specification, fitted: Result | None, confidence: float | None) -> Uncertainty | None:
    """Those that the requirements are to allow for."""
    task = case.optimize
    if confidence is None and (fitted is None or not (task and task.subject_to) or task.layout):
        return None
    if not (task and task.subject_to):
        raise InputError("A confidence applies to requirements. Add one to optimize.subject_to, or leave it out.")
    if task.layout:
        raise InputError(
            "optimize.layout takes no confidence. Choose the layout first, and go on from its optimum.toml."
        )
    if (errors := of_library(case) if fitted is None else of_fit(fitted, case)) is None:
        raise InputError("A confidence needs a fit's errors, or a membrane.name whose entry states its uncertainty.")
    return errors


def pareto(
    case: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    between: Sequence[str] = ("purity", "yield"),
    points: int = 9,
    minimize: str | None = None,
    maximize: str | None = None,
    vary: Mapping[str, Any] | None = None,
    subject_to: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The best of one result at each level of another, over ``optimize.vary``. Constraints on other results hold.

    Args:
        case: A ``Process``, or a case: a TOML file, an example's name, a dict or a ``Case``.
        changes: Dotted keys with values as a case file would hold them.
        between: The result to optimize, and the one whose levels are stepped through. Write ``"lowest flux"`` or
            ``"highest flux"`` to say which way is better. A result that has no usual direction needs that.
        points: How many levels, from 2 to 1000.
        minimize: A result that is better low. This and the next three take the place of those keys of a
            case's ``[optimize]`` table.
        maximize: One that is better high.
        vary: The decisions, each with its lowest and its highest value.
        subject_to: Results, each with a ``"min"``, a ``"max"`` or both.
        progress: Called with a few words on the stage of the work.

    Returns:
        ``points``, each with the two results as its ``inputs``, and the whole ``result``. A level without a solution
        is left out with a warning.

    Raises:
        InputError: The case is not valid, has no ``[optimize]`` table, or does not give those two results.
        NoSolutionError: No solution that meets a requirement was found, or no point was found.

    Examples:
        >>> from porewise.flowsheets import pareto
        >>> front = pareto("fos", between=("purity", "solute_mass_flux"), points=3)
        >>> len(front.points), list(front.points[0]["inputs"])
        (3, ['purity', 'solute_mass_flux'])
    """
    started = time.perf_counter()
    sides = [goals.split_direction(metric) for metric in between]
    between = tuple(metric for metric, _ in sides)
    if len(between) != 2 or len(set(between)) != 2 or not 2 <= points <= 1000:
        raise InputError("A Pareto front needs two different results, and 2 to 1000 points.")
    first, second = between
    case = specification_of(case, changes)
    if case.optimize is None and vary and not (minimize or maximize):
        is_highest = goals.is_better_high(first, None) if sides[0][1] is None else sides[0][1]
        minimize, maximize = (None, first) if is_highest else (first, None)
    case = case.updated(asked) if (asked := question(minimize, maximize, vary, subject_to)) else case
    with case.in_use(), reporting_to(progress):
        optimizer = Optimizer(case, between)
        others = {metric: ends for metric, ends in optimizer.required.items() if metric not in between}
        is_high = {
            metric: goals.is_better_high(metric, optimizer.task) if high is None else high for metric, high in sides
        }
        start = optimizer.feasible(optimizer.initialize(), others)
        z, edge = (optimizer.farthest(start, metric, is_high[metric], others)[0] for metric in (second, first))
        far, near = (optimizer.values(end)[second] for end in (z, edge))
        front, warnings = list[dict[str, Any]](), list[str]()
        if abs(far - near) <= 1e-6 * abs(far):
            warnings.append(f"{first} and {second} do not conflict here, so the front is a single point.")
            points = 1
        # The first level stops just short of the best, where the feasible set shrinks to a point.
        for level in (near + np.linspace(0.999, 0, points) * (far - near)).tolist():
            ends = (level, math.inf) if is_high[second] else (-math.inf, level)
            try:
                best = optimizer.highest_peak(z, first, is_high[first], others | {second: ends})
            except NoSolutionError as error:
                warnings.append(
                    f"The front lacks the point at {second} {optimizer.display(second).text(level)}. {error}"
                )
            else:
                z, found = best.z, optimizer.summary(best, started, first)
                inputs = {metric: optimizer.values(z)[metric] for metric in between}
                front.append({"inputs": inputs, "status": "ok", "result": found})
        if not front:
            raise NoSolutionError(warnings[0])
    solver = found["solver"] | {"iterations": sum(point["result"]["solver"]["iterations"] for point in front)}
    content = {"points": front, "goal": first, "units": optimizer.units(first), "warnings": warnings, "solver": solver}
    return Result._of("pareto", case, content | {"citations": optimizer.simulation.citations})
