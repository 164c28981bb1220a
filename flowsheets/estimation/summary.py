"""What a result says of one fitted model: its estimates, its warnings and its case."""

from collections.abc import Iterable
from typing import Any

from porewise.data.cases.specification import Specification
from porewise.data.keys import quantity_of
from porewise.data.notices import Kind, kind_of
from porewise.data.study.study import CaseStudy

from . import curves
from .inference import Inference
from .trends import passage_warnings, trend_warnings

UNCONFIRMED = (
    "This fit comes from the search over the parameters alone. It meets all the equations, but IPOPT's final check, as "
    "one NLP, did not converge."
)


def fitted_case(inference: Inference) -> Specification:
    """After a fit to concentration runs, it records how far they went, so that a plant which goes further is told."""
    estimator, study = inference.estimator, inference.estimator.study
    case = study.fitted_case(study.by_key(inference.iterate.values))
    if not (isinstance(study, CaseStudy) and study.is_of_concentration_runs):
        return case
    ends = [
        solids
        for model, z in zip(estimator.models, inference.iterate.solutions)
        for key, solids in zip(model.simulation.keys, model.simulation.compiled.outputs(z))
        if quantity_of(key) == "product_mass_fraction"
    ]
    return case.updated({"fit.highest_mass_fraction": round(float(max(ends)), 4)})


def without_repeats(warnings: Iterable[str]) -> list[str]:
    """The first warning of each kind that experiments repeat with other numbers."""
    firsts: dict[str, str] = {}
    for warning in warnings:
        firsts.setdefault(warning if kind_of(warning) == Kind.OTHER else kind_of(warning), warning)
    return list(dict.fromkeys(firsts.values()))


def fit_warnings(inference: Inference) -> list[str]:
    estimator, solutions = inference.estimator, inference.iterate.solutions
    own = without_repeats(w for model, z in zip(estimator.models, solutions) for w in model.simulation.warnings(z))
    notes = [f"{estimator.study.keys[index]} is {note}." for index, note in sorted(inference.notes.items())]
    misfits = list(trend_warnings(inference))
    if Kind.REJECTION_MISFIT not in map(kind_of, misfits):
        misfits += passage_warnings(inference)
    if not inference.iterate.is_confirmed:
        notes.append(UNCONFIRMED)
    return [*inference.warnings, *misfits, *inference.outliers(), *notes, *own]


def fit_summary(inference: Inference) -> dict[str, Any]:
    estimator, study = inference.estimator, inference.estimator.study
    return {
        "parameters": inference.table(),
        **inference.matrices(),
        **({} if study.water_permeability is None else {"permeability": study.water_permeability}),
        "sum_of_squares": inference.misfit,
        "points": len(study.readings),
        "degrees_of_freedom": inference.freedom,
        "aicc": inference.aicc(),
        "warnings": study.warnings + fit_warnings(inference),
        "units": curves.condition_units(study) | study.case.units(study.keys),
        "citations": list(
            dict.fromkeys(c for model in dict.fromkeys(estimator.models) for c in model.simulation.citations)
        ),
    }
