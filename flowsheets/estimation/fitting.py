"""``fit``: the estimate, its errors, and its rank among other models."""

import math
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from porewise.data.cases.case import Case
from porewise.data.cases.dotted_keys import columns_of
from porewise.data.cases.loading import CaseSource, load_case
from porewise.data.errors import InputError, NoSolutionError, naming
from porewise.data.lab.reader import DataSource
from porewise.data.lab.study import Study

from ..results.result import Result, solver_record
from . import curves
from .bootstrap import resample
from .charge_sign import search_both_signs, sign_table, sign_warnings, with_estimate
from .confidence_intervals import infer
from .estimator import Estimator
from .inference import Inference
from .search import balance
from .trends import independent_share, trend_warnings

MAX_RESAMPLES = 10_000
OWN_MODEL = "this case"
OUTRANKED = "The data clearly favour the model"
CLEAR_LEAD = 2.0
"""In AICc. The rule of thumb in Burnham and Anderson, Model Selection and Multimodel Inference (not opened)."""


class Stages:
    """Tells a fit's caller how the work goes on."""

    def __init__(self, progress: Callable[[str], None] | None, experiments: int) -> None:
        self._progress, self._experiments = progress, experiments
        self._stage, self._solves = "", 0

    def begin(self, stage: str) -> None:
        self._stage = stage
        self.advance(0)

    def advance(self, solves: int = 1) -> None:
        self._solves += solves
        if self._progress:
            self._progress(f"{self._stage} {self._experiments} experiments: {self._solves} solves so far")


def fit(
    case: CaseSource,
    data: DataSource | Sequence[DataSource],
    changes: Mapping[str, Any] | None = None,
    *,
    contour: bool | Sequence[str] = False,
    bootstrap: int = 0,
    seed: int = 0,
    area: str | None = None,
    columns: Mapping[str, str] | None = None,
    rows: Mapping[str, Any] | None = None,
    window: str | None = None,
    decimal_mark: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Estimate a case's ``fit.parameters`` from measurement files or pandas tables.

    Args:
        contour: Two parameters over which to map the sum of squares. True takes the first two, if there are two.
        bootstrap: How many refits to resampled residuals to keep, for ``predict``.
        seed: For those, and for ``fit.starts``.
        area, columns, rows, window, decimal_mark: What the files do not say, as for ``read``.
        progress: Called often, with a few words on the stage of the work.
    """
    started, case = time.perf_counter(), load_case(case, changes)
    if not 0 <= bootstrap <= MAX_RESAMPLES or seed < 0:
        raise InputError(f"bootstrap must be 0 to {MAX_RESAMPLES}, and seed must not be negative.")
    options = {"area": area, "columns": columns, "rows": rows, "window": window, "decimal_mark": decimal_mark}
    case = case.with_data_options(options)
    study = Study(case, data)
    stages = Stages(progress, len(study.runs))
    with naming(case.name):
        assert case.fit is not None
        rivals = {name: _rival(case, name, own) for name, own in case.fit.compare.items()}
        stages.begin("Compiling")
        estimator = Estimator(study, stages.advance)
        stages.begin("Fitting")
        searched = search_both_signs(estimator, case.fit.starts, seed)
        iterates, signs = searched.iterates, sign_table(estimator, searched)
        iterations = estimator.iterations
        has_other_minima = (
            len({f"{max(estimator.misfit(iterate), estimator.rounding):.2e}" for iterate in iterates}) > 1
        )
        stages.begin("Finding the intervals of")
        inference = infer(estimator, balance(estimator, iterates[0]))
        found = _summary(inference)
        if signs:
            found["charge_signs"] = signs = with_estimate(signs, inference)
            found["warnings"] += sign_warnings(inference, signs)
        if has_other_minima:
            found["warnings"].append("The starts ended at different sums of squares. This is the lowest of them.")
        if rivals:
            found["ranking"] = _ranking(inference, rivals, data, seed, stages)
            found["warnings"] += _ties(found["ranking"], inference)
        if bootstrap:
            stages.begin("Resampling")
            samples = resample(inference, bootstrap, seed)
            found["samples"] = {key: [float(values[i]) for values in samples] for i, key in enumerate(study.keys)}
            if failed := bootstrap - len(samples):
                found["warnings"].append(f"{failed} of {bootstrap} bootstrap refits failed, and are left out.")
        stages.begin("Drawing the curves of")
        tables = {"residuals": curves.residual_rows(inference), "curves": curves.curve_rows(inference)}
        if contour is True and len(study.keys) > 1:
            tables["contour"] = curves.contour_rows(inference, study.keys[:2])
        elif contour and not isinstance(contour, bool):
            tables["contour"] = curves.contour_rows(inference, contour)
    found["profiles"] = {name: columns_of(rows) for name, rows in tables.items() if rows}
    constraints = sum(len(model.simulation.program.constraints) for model in estimator.models)
    found["solver"] = solver_record("ipopt", iterations, estimator.stack.size, constraints, started)
    return Result._of("fit", _fitted(inference), found)


def _fitted(inference: Inference) -> Case:
    study = inference.estimator.study
    return study.fitted_case(dict(zip(study.keys, inference.iterate.values.tolist())))


def without_repeats(warnings: Iterable[str]) -> list[str]:
    """Of those that experiments repeat with other numbers, the first."""
    found: dict[str, str] = {}
    for warning in warnings:
        found.setdefault(re.sub(r"(?<!\w)\d[\d.e+-]*", "", warning), warning)
    return list(found.values())


def _warnings(inference: Inference) -> list[str]:
    estimator, solutions = inference.estimator, inference.iterate.solutions
    own = without_repeats(w for model, z in zip(estimator.models, solutions) for w in model.simulation.warnings(z))
    doubts = [f"{estimator.study.keys[index]} is {doubt}." for index, doubt in sorted(inference.doubts.items())]
    return [*inference.warnings, *trend_warnings(inference), *inference.outliers(), *doubts, *own]


def _summary(inference: Inference) -> dict[str, Any]:
    estimator, study = inference.estimator, inference.estimator.study
    return {
        "parameters": inference.table(),
        **inference.matrices(),
        "sum_of_squares": inference.misfit,
        "points": len(study.readings),
        "degrees_of_freedom": inference.freedom,
        "aicc": inference.aicc(),
        "warnings": study.warnings + _warnings(inference),
        "units": curves.condition_units(study) | study.case.units(study.keys),
        "citations": list(
            dict.fromkeys(
                c for model in dict.fromkeys(estimator.models) for c in model.simulation.flowsheet.citations()
            )
        ),
    }


def _rival(case: Case, name: str, changes: Mapping[str, Any]) -> Case:
    """A rival may change the model and its parameters, but not how the data count."""
    try:
        rival = case.specified(changes).updated({"fit.compare": None})
    except InputError as error:
        raise InputError(f"{error} (In fit.compare.{name}.)") from None
    assert case.fit is not None
    if rival.fit is None or (rival.fit.errors, rival.fit.rejection_basis) != (
        case.fit.errors,
        case.fit.rejection_basis,
    ):
        raise InputError(f"fit.compare.{name} changes fit.errors or fit.rejection_basis, so it cannot be compared.")
    return rival


def _entry(name: str, inference: Inference) -> dict[str, Any]:
    return {
        "model": name,
        "status": "ok",
        "aicc": inference.aicc(),
        "sum_of_squares": inference.misfit,
        "warnings": _warnings(inference),
        "values": {key: found["value"] for key, found in inference.table().items()},
        "case": _fitted(inference).to_dict(),
    }


def _ties(ranking: list[dict[str, Any]], inference: Inference) -> list[str]:
    """Readings over time whose residuals resemble their neighbours' count as fewer."""
    share = independent_share(inference)
    best, *others = [entry for entry in ranking if entry["aicc"] is not None] or [{}]
    tied = [repr(entry["model"]) for entry in others if share * (entry["aicc"] - best["aicc"]) < CLEAR_LEAD]
    found = []
    if others and best["model"] != OWN_MODEL and repr(OWN_MODEL) not in tied:
        found.append(
            f"{OUTRANKED} {best['model']!r}, whose fitted case is in the ranking. The estimates are this case's."
        )
    if not tied:
        return found
    why = f" Their residuals follow each other in time, so the readings count as {100 * share:.0f} % as many."
    tie = f"The data cannot tell the model {best['model']!r} from {' or '.join(tied)}."
    return [*found, tie + why if share < 0.5 else tie]


def _ranking(
    own: Inference, rivals: Mapping[str, Case], data: DataSource, seed: int, stages: Stages
) -> list[dict[str, Any]]:
    """By AICc, with Akaike weights. Models without one come last, by their sums of squares."""
    entries = [_entry(OWN_MODEL, own)]
    for name, case in rivals.items():
        assert case.fit is not None
        try:
            stages.begin(f"Fitting the model {name!r} to")
            estimator = Estimator(Study(case, data), stages.advance)
            iterate = balance(estimator, search_both_signs(estimator, case.fit.starts, seed).iterates[0])
            entries.append(_entry(name, Inference(estimator, iterate)))
        except NoSolutionError as error:
            entries.append(dict.fromkeys(entries[0]) | {"model": name, "status": str(error), "warnings": []})
        except InputError as error:
            raise InputError(f"{error} (In fit.compare.{name}.)") from None
    entries.sort(key=lambda entry: [math.inf if entry[k] is None else entry[k] for k in ("aicc", "sum_of_squares")])
    odds = [math.exp((entries[0]["aicc"] - entry["aicc"]) / 2) for entry in entries if entry["aicc"] is not None]
    return [entry | {"weight": odds[i] / sum(odds) if i < len(odds) else None} for i, entry in enumerate(entries)]
