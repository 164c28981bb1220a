"""The names of the files that ``--out`` writes, known before anything is solved."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from porewise.data import Case
from porewise.data.folders import OutputFolder
from porewise.data.lab.parameters import with_starts

_ALWAYS = "result.json report.html"
_CURVES = "flux_curve.png rejection_against_*.png purity_and_mass_flux.png cutoff_curve.png osmotic_pressure.png"
_BY_KIND = {
    "simulate": "summary.csv",
    "optimize": "summary.csv optimum.toml",
    "predict": "summary.csv bands.csv prediction_bands.png",
    "pareto": "summary.csv points.csv pareto_front.png",
    "sweep": "points.csv sweep_[0-9].png sweep_map.png",
    "fit": "summary.csv parameters.csv correlation.csv residuals.csv curves.csv fitted.toml fit_[0-9]*_*.png "
    "residuals_[0-9]*_*.png",
    "properties": "summary.csv osmotic_pressure.png",
    "reproduce": "checks.csv",
    "doctor": "summary.csv",
}
_PORES = "pores.csv partition.csv along_pore.csv pore_profile.png partition_by_shape.png pore_size_distribution.png"
_FILM = "film.csv film_profile.png"
_PROTEIN = "channel.csv ions.csv channel_flux.png channel_gel.png ion_profile.png"
_MODULE = "module.csv module_flux.png module_mass_fraction.png"
_BATCH = "batch.csv batch_trajectory.png batch_purity.png batch_yield.png"
_RANKING = "ranking.csv ranking.png best_model.toml"
_CONTOUR = "contour.csv confidence_contour.png"
_SENSITIVITY = "sensitivity.csv"

EVERY_NAME = " ".join(
    [*_BY_KIND.values(), _CURVES, _PORES, _FILM, _PROTEIN, _MODULE, _BATCH, _RANKING, _CONTOUR, _SENSITIVITY]
).split()


def _of_point(case: Case) -> Iterator[str]:
    model = case.membrane.model if case.membrane else ""
    if model == "pore":
        yield _PORES
    if model == "retentive" and case.channel.polarization == "maxwell_stefan":
        yield _PROTEIN
    elif case.channel.polarization != "none":
        yield _FILM


def _of_solution(case: Case) -> Iterator[str]:
    kind = case.process.kind
    yield _CURVES if kind == "test_cell" else "yields.png"
    if case.costing:
        yield "cost_breakdown.png"
    if kind == "test_cell" or getattr(case.process, "mixing", "") == "well_mixed":
        yield from _of_point(case)
    else:
        yield _BATCH if kind == "batch" else _MODULE


def foreseen_names(kind: str, case: Case | None, task: str = "simulate", sensitivity: bool = False) -> list[str]:
    """As shell patterns, for a result of this ``kind``. ``task`` is what a sweep does at each point."""
    names = [_ALWAYS, _BY_KIND[kind]]
    if case and kind in ("simulate", "optimize", "predict"):
        names += _of_solution(case)
    if case and case.fit and kind == "fit":
        names += [_RANKING] if case.fit.compare else []
        names += [_CONTOUR] if len(with_starts(case).fit.parameters) > 1 else []  # type: ignore[union-attr]
    if sensitivity:
        names.append(_SENSITIVITY)
    if kind == "sweep" and task == "optimize":
        names.append("summary.csv")
    return " ".join(names).split()


def _recognize(folder: Path) -> Iterable[str]:
    from .report import written_from_result

    return written_from_result(folder)


def output_folder(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> OutputFolder:
    return OutputFolder(Path(path), map(Path, inputs), _recognize)
