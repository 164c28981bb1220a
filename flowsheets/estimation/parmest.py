"""The experiments of a fit, in the form that Pyomo's parmest takes."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.environ import ComponentUID, ConcreteModel, Constraint, Suffix, Var, value

from porewise.data.case import CaseSource, load_case, naming
from porewise.data.display import display_of
from porewise.data.lab.experiments import DataSource
from porewise.data.lab.study import Run, Study
from porewise.models.settings import magnitude

from ..simulation import make_sheet, solve_in_place, variable_for
from .predictions import prediction


class ParmestExperiment:
    """``model.theta[KEY]`` holds a parameter in the unit that the short tables show, since parmest does not scale."""

    def __init__(self, study: Study, run: Run) -> None:
        sheet = make_sheet(run.case)
        model, summary, index = sheet.model, sheet.summary(), range(len(run.readings))
        solve_in_place(sheet)
        model.theta, model.theta_link = Var(study.keys), Constraint(study.keys)
        for parameter in study.parameters:
            theta, variable = model.theta[parameter.key], variable_for(sheet, parameter.key)
            shown = display_of(parameter.key, parameter.start.unit)
            theta.bounds = tuple(map(shown.convert, parameter.box(variable.value, 10)))
            theta.fix(shown.convert(variable.value))
            variable.unfix()
            model.theta_link[parameter.key] = shown.convert(magnitude(variable)) == theta

        predicted = [prediction(sheet, summary, subject, r.where) for subject, r in zip(run.subjects, run.readings)]
        model.predicted = Var(index, initialize=lambda _, k: value(predicted[k]))
        model.prediction = Constraint(index, rule=lambda m, k: m.predicted[k] == predicted[k])
        model.unknown_parameters, model.experiment_outputs, model.measurement_error = Suffix(), Suffix(), Suffix()
        model.unknown_parameters.update((theta, ComponentUID(theta)) for theta in model.theta.values())
        model.experiment_outputs.update(zip(model.predicted.values(), study.measured[run.rows].tolist()))
        model.measurement_error.update(zip(model.predicted.values(), study.scales[run.rows].tolist()))
        self._model = model

    def get_labeled_model(self) -> ConcreteModel:
        return self._model


def parmest_experiments(
    case: CaseSource, data: DataSource | Sequence[DataSource], changes: Mapping[str, Any] | None = None
) -> list[Any]:
    """For ``parmest.Estimator(experiments, obj_function="SSE_weighted")``, after ``use_as_default_solver()``."""
    case = load_case(case, changes)
    with naming(case.name):
        study = Study(case, data)
        return [ParmestExperiment(study, run) for run in study.runs]
