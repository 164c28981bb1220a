"""Rows that say how far a run had come by its concentration factor or its solids, and not by the time."""

from dataclasses import replace
from typing import Any

from ..cases.case import Case
from ..cases.schema.process import Batch
from ..errors import InputError
from ..lab.tables.notes import Notes
from ..lab.tables.roles import ROLES
from ..lab.tables.table import Table
from ..options import column_option
from .experiments import Experiment, Row

FACTOR, SOLIDS = (ROLES[role].case_key for role in ("concentration_factor", "retentate_mass_fraction"))

_IN_A_BATCH = {FACTOR: "process.steps.1.concentrate", SOLIDS: "process.steps.1.until.product_mass_fraction"}

_OF_TIME = ("time", "start", "permeate_mass", "volume")

NEAR_THE_START = 1.1
"""A reading of solids below this multiple of the feed's is the feed's own, whatever the case says that is."""


def as_its_pilot(case: Case, tables: list[Table], notes: Notes) -> tuple[Case, list[Table]]:
    """A cascade is fitted to a pilot run as a batch of the same feed, on the same membrane and in the same channel.

    At a given concentration factor, a batch that does not foul has the same flux whatever its volume and its area.
    """
    is_run = any(table.first("concentration_factor") or table.first("retentate_mass_fraction") for table in tables)
    if case.process.kind != "cascade" or case.fouling or not is_run:
        return case, tables
    notes.derive(
        "The data are taken as a pilot batch with the plant's feed, membrane and channel. Each row counts by how far "
        "it had concentrated, and not by its time."
    )
    batch = {"kind": "batch", "volume": "100 L", "area": "1 m^2", "steps": [{"concentrate": 2}]}
    timeless = [replace(table, series=[own for own in table.series if own.role not in _OF_TIME]) for table in tables]
    return case.specified({"process": batch, "costing": None, "optimize": None}), timeless


def with_progress(case: Case, rows: list[Row], notes: Notes) -> tuple[Case, list[Row]]:
    """In a batch, each such row is a run that ends there. In a test cell, the solids are those of its feed."""
    given = [key for key in _IN_A_BATCH if any(key in conditions for conditions, _ in rows)]
    if len(given) > 1 and case.process.kind != "test_cell":
        notes.warn("The concentration factor says how far the run had come, so the retentate's solids were not used.")
    if not given or case.process.kind == "module":
        return case, [(_renamed(own, {SOLIDS: None} if len(given) > 1 else {}), readings) for own, readings in rows]
    key, source = given[0], rows[0][1][0].source
    if isinstance(case.process, Batch) and not case.process.steps[0].is_washing:
        names: dict[str, str | None] = dict.fromkeys(given) | {key: _IN_A_BATCH[key]}
        return _as_one_step(case, key, rows), [(_renamed(own, names), readings) for own, readings in rows]
    if case.process.kind == "test_cell" and SOLIDS in given:
        return case, [(_renamed(own, {FACTOR: None, SOLIDS: "feed.mass_fraction"}), readings) for own, readings in rows]
    raise InputError(
        f"{source}: has the {key.partition('.')[2].replace('_', ' ')}, which needs a module, or a batch whose first "
        f"step only concentrates. Set process.kind, or leave the column out like {column_option('VCF', 'ignore')}."
    )


def ends_at_its_readings(experiment: Experiment) -> bool:
    is_one_step = isinstance(process := experiment.case.process, Batch) and len(process.steps) == 1
    return is_one_step and not experiment.conditions.keys().isdisjoint(_IN_A_BATCH.values())


def _renamed(conditions: dict[str, Any], names: dict[str, str | None]) -> dict[str, Any]:
    return {new: given for key, given in conditions.items() if (new := names.get(key, key))}


def _as_one_step(case: Case, key: str, rows: list[Row]) -> Case:
    own = case.to_dict()["process"]["steps"][0]
    step = {name: own[name] for name in ("pressure", "flux", "velocity") if name in own}
    if key == FACTOR:
        return case.updated({"process.steps": [step | {"concentrate": 2}], "process.wash": None})
    weakest = min(conditions[key] for conditions, _ in rows if key in conditions)
    changes = {"process.steps": [step | {"until": {"product_mass_fraction": weakest}}], "process.wash": None}
    fed = case.feed.mass_fraction or sum(case.relative_masses().values()) / 1e3
    return case.specified(changes | ({"feed.mass_fraction": weakest} if weakest < NEAR_THE_START * fed else {}))
