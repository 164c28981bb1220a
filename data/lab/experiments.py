"""Measurement files as experiments: a case for each set of conditions, with what was measured there."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cases.case import Case
from ..errors import InputError
from ..shipped import examples
from .cells import Grid, grid_of_frame, read_grids
from .columns import Vocabulary
from .table import LabTable, Reading

MAX_EXPERIMENTS = 1000

DataSource = Any
"""A path, the name of a shipped data file, or a pandas table."""


@dataclass
class Experiment:
    conditions: dict[str, Any]
    case: Case
    readings: list[Reading] = field(default_factory=list)


def read_experiments(case: Case, data: DataSource | Sequence[DataSource]) -> tuple[list[Experiment], list[str]]:
    """Rows with the same conditions are one experiment. Also returns warnings about all that was not used."""
    vocabulary, warnings = Vocabulary(case), list[str]()
    rows = []
    for source in data if isinstance(data, list | tuple) else [data]:
        grids = _grids(source, vocabulary)
        used = [grid for grid in grids if grid.header_at(vocabulary.score)[0]] or grids[:1]
        warnings += [
            f"{grid.name}: has no known header, and was not used." for grid in grids if grid.rows and grid not in used
        ]
        if len(used) > 1:
            warnings.append(f"Several sheets were fitted together: {'; '.join(grid.name for grid in used)}.")
        rows += [row for grid in used for row in LabTable(grid, case, vocabulary, warnings).rows()]
    if not rows:
        raise InputError("No data was given. Name at least one measurement file.")

    named = dict.fromkeys(reading.solute for _, readings in rows for reading in readings if reading.solute)
    given = {key.rpartition(".")[2] for conditions, _ in rows for key in conditions}
    absent = [name for name in named if name not in case.feed.amounts]
    if traces := [name for name in absent if name not in given]:
        warnings.append(f"Measured, but not in the case's feed, and so taken as traces: {', '.join(traces)}.")
    basis, zero = ("composition", 0) if case.feed.composition else ("concentration", "0 g/L")
    return _merge(case, rows, {f"feed.{basis}.{name}": zero for name in absent}), warnings


def _merge(case: Case, rows: list[tuple[dict[str, Any], list[Reading]]], traces: dict[str, Any]) -> list[Experiment]:
    if (count := len({frozenset(conditions.items()) for conditions, _ in rows})) > MAX_EXPERIMENTS:
        raise InputError(
            f"The data hold {count} sets of conditions, above the limit of {MAX_EXPERIMENTS}. Round or average them."
        )
    experiments: dict[Any, Experiment] = {}
    seen: dict[Any, set[str | None]] = {}
    for conditions, readings in rows:
        if (identity := frozenset(conditions.items())) not in experiments:
            try:
                experiments[identity] = Experiment(conditions, case.specified(traces | conditions))
            except InputError as error:
                raise InputError(f"{readings[0].where}: {str(error).removeprefix(f'{case.name}: ')}") from None
        solutes = {reading.solute for reading in readings} - {None}
        for reading in readings:
            # A long table repeats one flux beside each solute. A replicate repeats the solute too.
            beside = seen.setdefault((identity, reading.source, reading.observable, reading.value), set())
            if reading.solute or not (beside and solutes) or beside & solutes:
                experiments[identity].readings.append(reading)
                beside.clear()
            beside |= solutes
    return list(experiments.values())


def _grids(source: DataSource, vocabulary: Vocabulary) -> list[Grid]:
    if hasattr(source, "itertuples"):
        return [grid_of_frame(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The data is a {type(source).__name__}. Give a path or a pandas table, or a list of them.")
    name = os.fspath(source)
    path = Path(name) if os.path.exists(name) else examples().get(name, Path(name))
    return read_grids(path, name, vocabulary.score)
