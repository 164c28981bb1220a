"""How far a process's constants may be off: by a fit's errors, or by those of the library's membranes."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from porewise.data.cases.case import Case
from porewise.data.cases.specification import Specification
from porewise.data.errors import InputError
from porewise.data.notices import Kind, kind_in_earlier_release
from porewise.data.shipped import examples
from porewise.data.study.parameters import Parameter, parameters_of
from porewise.models.solver.compiler.functions import Vector

from .results.result import Result, fitted_numbers

FEWEST_SAMPLES = 20

Fitted = Result | str | os.PathLike[str]


@dataclass(frozen=True)
class Uncertainty:
    """A joint distribution of some keys.

    Attributes:
        of: Whose errors they are, for messages: "the fit's" or "the library's".
        parameters: Each key, with its central value as its ``start``, and with its bounds.
        is_log: For each, whether it moves by factors.
        directions: Each row is an independent change of one standard deviation, in the values or their logarithms.
        freedom: That of Student's t. Without it the distribution is normal.
        samples: A bootstrap's refits, which take the place of any draw.
    """

    of: str
    parameters: list[Parameter]
    is_log: Vector
    directions: Vector
    freedom: int | None = None
    samples: Mapping[str, list[float]] | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        return [parameter.key for parameter in self.parameters]

    def values_at(self, steps: Vector) -> Vector:
        """The keys' values, a row for each row of ``steps`` along the directions."""
        centre, changes = np.array([parameter.start for parameter in self.parameters]), steps @ self.directions
        values = np.where(self.is_log, centre * np.exp(np.clip(changes, -50, 50)), centre + changes)
        return np.clip(values, [own.lower for own in self.parameters], [own.upper for own in self.parameters])

    def draw(self, count: int, seed: int) -> dict[str, list[float]]:
        """Values of each key, from a scrambled Sobol sequence."""
        if self.samples:
            return dict(self.samples)
        sequence = stats.qmc.Sobol(len(self.directions) + 1, seed=seed)
        shares = sequence.random_base2(math.ceil(math.log2(count)))[:count]
        steps = stats.norm.ppf(shares[:, 1:])
        if self.freedom:
            steps /= np.sqrt(stats.chi2.ppf(shares[:, :1], self.freedom) / self.freedom)
        return dict(zip(self.keys, self.values_at(steps).T.tolist()))


def is_a_fit(source: Any) -> bool:
    """Whether it is a result or names a saved one, and so is no case."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Result)
    return not (os.fspath(source).endswith(".toml") or (source in examples() and not Path(source).exists()))


def of_fit(fitted: Result, case: Specification) -> Uncertainty:
    """Student's t with the fit's covariance. A parameter that must be positive moves by factors.

    ``case`` holds the estimates.
    """
    estimates, samples = fitted["parameters"], fitted.get("samples")
    samples = samples if samples and len(next(iter(samples.values()))) >= FEWEST_SAMPLES else None
    keys = [key for key in estimates if estimates[key]["std_error"] is not None]
    if not (keys or samples):
        raise InputError("The fit determined no parameter's error, so there is no uncertainty to carry through.")
    source = fitted.case if "case" in fitted else case.updated({"fit": fitted["process"]["fit"]})
    bounds = {parameter.key: (parameter.lower, parameter.upper) for parameter in parameters_of(source)}
    parameters = [Parameter(key, case.number(key), *bounds[key], False) for key in keys]
    is_log = np.array([own.start.kind.lower == 0 and own.start.kind.open_lower for own in parameters], dtype=bool)
    covariance = np.array([[fitted["covariance"][a][b] for b in keys] for a in keys]).reshape(len(keys), len(keys))
    errors = np.sqrt(np.diag(covariance)) + 1e-100
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    sizes = errors / np.where(is_log, [own.start for own in parameters], 1.0)
    directions = (axes * np.sqrt(np.maximum(variances, 0))).T * sizes
    freedom = fitted["degrees_of_freedom"]
    return Uncertainty("the fit's", parameters, is_log, directions, freedom, samples, _warnings_of(fitted))


def with_estimates(fitted: Result, case: Specification) -> Specification:
    return case.specified(fitted_numbers(fitted))


def about_foreign_keys(fitted: Result) -> list[str]:
    """Warnings for a fit whose estimates go into another case than its own."""
    foreign = (key for key in fitted["parameters"] if key.startswith(("channel.", "feed.", "process.")))
    return [
        f"The fit's {key} replaces this case's own value, although it describes the experiment and not the membrane."
        for key in foreign
    ]


def _warnings_of(fitted: Result) -> list[str]:
    """Those that its errors do not allow for."""
    warnings = [
        f"{key} is {own['note']}; the bands are too narrow."
        for key, own in fitted["parameters"].items()
        if not own["identifiable"]
    ]
    kinds = fitted.get("warning_kinds") or map(kind_in_earlier_release, fitted["warnings"])
    for sentence, kind in zip(fitted["warnings"], kinds):
        if kind == Kind.CHARGE_SIGN:
            warnings.append(f"{sentence} The bands leave the other sign out.")
        elif kind in (Kind.MISFIT, Kind.REJECTION_MISFIT, Kind.RIVAL_MODEL):
            warnings.append(f"From the fit: {sentence}")
    return warnings


def of_library(case: Specification) -> Uncertainty | None:
    """Of a case's named membranes. Stages with the same entry and law have the same errors."""
    steps: dict[Any, dict[str, float]] = defaultdict(dict)
    for table, membrane in case.membranes().items() if isinstance(case, Case) else ():
        for direction in membrane.listing.directions() if membrane.listing else ():
            own = {f"{table}.{key}": size for key, size in direction.items() if f"{table}.{key}" in case.numbers()}
            steps[membrane.listing and membrane.listing.name, membrane.model, *direction] |= own
    if not (keys := list(dict.fromkeys(key for direction in steps.values() for key in direction))):
        return None
    numbers = [case.number(key) for key in keys]
    parameters = [Parameter(key, n, n.kind.lower, n.kind.upper, False) for key, n in zip(keys, numbers)]
    directions = np.array([[direction.get(key, 0.0) for key in keys] for direction in steps.values()])
    return Uncertainty("the library's", parameters, np.ones(len(keys), dtype=bool), directions)
