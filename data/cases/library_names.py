"""The names in a case that stand for something else: a file of membranes, an element as it is sold, or an ion."""

import copy
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..library.spellings import library_name
from .schema.base import Invalid
from .schema.implied import Service
from .schema.listing import MembraneEntry, membrane_entry, read_library
from .schema.solution import SoluteSettings, Wash
from .solutes import find_solute


def _table(parent: Any, key: str) -> dict[str, Any]:
    return child if isinstance(parent, dict) and isinstance(child := parent.get(key), dict) else {}


def _stages(case: dict[str, Any]) -> list[dict[str, Any]]:
    return [stage for stage in _table(_table(case, "process"), "stages").values() if isinstance(stage, dict)]


def with_libraries_read(case: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A file's entries take the place of its name, so that a stored result opens without the file."""

    def naming_a_file(table: dict[str, Any]) -> list[dict[str, Any]]:
        membranes = (_table(owner, "membrane") for owner in (table, *_stages(table)))
        return [membrane for membrane in membranes if isinstance(membrane.get("library"), str | Path)]

    case = copy.deepcopy(case) if naming_a_file(case) else case
    for membrane in naming_a_file(case):
        path = Path(membrane["library"])
        membrane["library"] = read_library(folder / path if (folder / path).is_file() else path)
    return case


def with_elements(case: dict[str, Any]) -> dict[str, Any]:
    """An element that is given by its name is one of those in the membrane's entry."""
    if not any(isinstance(owner.get("element"), str) for owner in (_table(case, "process"), *_stages(case))):
        return case
    case = copy.deepcopy(case)
    for owner in (case["process"], *_stages(case)):
        if isinstance(name := owner.get("element"), str):
            membrane = _table(owner, "membrane") or _table(case, "membrane")
            try:
                entry = membrane_entry(membrane.get("name"), membrane.get("library"))
            except Invalid:
                entry = None
            owner["element"] = named_element("process.element", name, entry)
    return case


def named_element(key: str, name: str, entry: MembraneEntry | None) -> dict[str, Any]:
    """The table of an element in a membrane's entry, if the membrane has one."""
    if entry is None:
        raise InputError(f"{key} is {name!r}, which needs a membrane.name of the library.")
    if name not in entry.elements:
        hint = suggestion(name, entry.elements) if entry.elements else "Give its area and length."
        raise InputError(f"{key} is {name!r}, which is no element of that membrane. {hint}")
    return dict(entry.elements[name])


_BY_SOLUTE = (
    "concentration", "composition", "bound", "rejection", "solute_permeability", "neutral_permeability", "reflection",
    "partition_factor",
)  # fmt: skip
_NAMING_SOLUTES = ("balance_with", "film_solute", "product", "solutes")
_WITH_DOTTED_KEYS = ("vary", "choose", "subject_to", "bounds", "parameters", "minimize", "maximize", "until")


def spelled_key(key: str, defined: Collection[str]) -> str:
    """A dotted key with the library's name for the solute at its end. One that the user has ``defined`` stays."""
    table, dot, name = key.rpartition(".")
    is_solute = table.endswith((*_BY_SOLUTE, "yield", "purity")) and name not in defined
    return table + dot + library_name(name) if is_solute else key


def with_library_names(case: dict[str, Any]) -> dict[str, Any]:
    """The case with Ca for calcium and Ca2+, and so on, wherever it names a solute."""
    defined = _table(case, "solutes")

    def name(written: Any, parent: str) -> Any:
        if not isinstance(written, str) or written in defined:
            return written
        if parent in _WITH_DOTTED_KEYS:
            return spelled_key(written, defined)
        return library_name(written) if parent in (*_BY_SOLUTE, *_NAMING_SOLUTES) else written

    def renamed(part: Any, parent: str) -> Any:
        if isinstance(part, list):
            return [renamed(own, parent) for own in part]
        if not isinstance(part, dict):
            return name(part, parent)
        names: dict[Any, Any] = {}
        for key in part:
            if (first := names.setdefault(name(key, parent), key)) != key:
                raise InputError(f"{parent} holds both {first} and {key}, which are the same. Keep one of them.")
        return {new: renamed(part[key], key) for new, key in names.items()}

    return {key: part if key in ("solutes", "data") else renamed(part, key) for key, part in case.items()}


def _liquids(part: Any) -> Iterator[dict[str, Any]]:
    for key, child in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        yield from [child] if key in ("feed", "wash") and isinstance(child, dict) else _liquids(child)


def service_of(case: dict[str, Any]) -> Service:
    """Of a case that has not been validated yet. What is wrong in it is left to the checks that follow."""
    solutes = []
    with suppress(InputError):
        defined = {name: SoluteSettings.read(table) for name, table in _table(case, "solutes").items()}
        for liquid in _liquids({key: case.get(key) for key in ("feed", "process")}):
            amounts = Wash.read({key: part for key, part in liquid.items() if key in Wash.model_fields}).amounts
            solutes += [find_solute(name, defined).entry for name in amounts]
    return Service(solutes, splits_salts=_table(case, "physics").get("salts") != "lumped")
