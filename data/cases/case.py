"""A case: everything that a calculation needs, validated and in SI units."""

import copy
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError, naming
from ..keys import implausibility
from .completeness import check_filtration
from .components import Components
from .dotted_keys import check_nesting, flatten, map_leaves, put
from .library_names import service_of, spelled_key, with_elements, with_libraries_read, with_library_names
from .migrations import FORMAT, migrated
from .outlets import with_outlet_read
from .quantities import Number
from .schema.base import numbers_in, plain
from .schema.implied import serving
from .schema.membrane import PorousMembrane
from .schema.process import SIZES, Cascade
from .schema.tables import CaseTables
from .solutes import Solute, find_solute
from .specification import Specification

# Keys that stand for each other. Where a task sets one, it drops the other.
_ALTERNATIVES = [
    ("pressure", "flux"),
    SIZES,
    ("wash_flow", "wash_ratio"),
    ("feed_flow", "solids_flow"),
    ("volume", "solids"),
    ("gel_volume_fraction", "gel_concentration"),
    ("permeability", "resistance"),
    ("stokes_radius", "diffusivity"),
]


def _alternatives_to(key: str, groups: Sequence[Sequence[str]] = _ALTERNATIVES) -> list[str]:
    table, _, name = key.rpartition(".")
    if table.endswith("channel"):
        groups = [("velocity", "feed_flux")]
    elif table.endswith(("datasheet", "element", "until")):
        groups = []
    return [f"{table}.{other}" for group in groups if name in group for other in group if other != name]


class Case(CaseTables, Specification):
    """Everything that a calculation needs, validated and in SI units.

    A case is made by ``load_case``, and never changed: ``updated`` gives a new one. Each table of the case file is an
    attribute, such as ``feed`` or ``membrane``. An optional table that is left out is None or holds its defaults.

    Examples:
        >>> from porewise.data import load_case
        >>> case = load_case("glucose")
        >>> case.membrane.model, case.operation.pressure
        ('pore', 500000.0)
    """

    _name: str = "case"
    _table: dict[str, Any] = {}
    _numbers: dict[str, Number] = {}
    _first_temperature: float | None = None
    _components: Components

    @classmethod
    def from_table(cls, table: dict[str, Any], name: str) -> "Case":
        with naming(name):
            folder = Path(name).parent
            table = with_outlet_read(with_library_names(with_libraries_read(table, folder)), folder)
            whole = with_elements(with_a_stage(migrated(table)))
            with serving(partial(service_of, whole)):
                case = cls.read(whole)
            case._name, case._table = name, {"format": FORMAT} | table
            for solute in case.solutes:
                find_solute(solute, case.solutes)
            grows_gel = case.fouling is not None and case.fouling.is_gel
            case._components = Components(
                case.feed, case.physics, case.solutes, case.membranes_and_channels(), case.process, grows_gel
            )
            case._refuse_absurd_numbers()
        return case

    def _refuse_absurd_numbers(self) -> None:
        """Whatever format 1 could solve must still open. It gets a warning."""
        slack = 1e30 if self.format == 1 else 1.0
        for key, number in self.numbers().items():
            lowest, highest = number.kind.credible
            if number and not lowest / slack <= abs(number) <= highest * slack:
                raise InputError(implausibility(key, number, number.unit, number.kind.plausible))

    @property
    def components(self) -> Components:
        return self._components

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self._name

    def to_dict(self) -> dict[str, Any]:
        """The case as written, with its units and without defaults.

        Returns:
            A copy of its nested tables, which ``load_case`` takes.

        Examples:
            >>> from porewise.data import load_case
            >>> load_case("glucose").to_dict()["operation"]
            {'pressure': '5 bar'}
        """
        return copy.deepcopy(self._table)

    def to_toml(self) -> str:
        """The case as the text of a case file.

        Returns:
            The tables of ``to_dict`` in TOML. A file's comments are not kept.

        Examples:
            >>> from porewise.data import load_case
            >>> 'pressure = "5 bar"' in load_case("glucose").to_toml()
            True
        """
        return tomli_w.dumps(self._table)

    def updated(self, changes: Mapping[str, Any]) -> "Case":
        """A new case with some keys changed.

        Args:
            changes: Dotted keys with values as a case file would hold them. ``None`` removes a key.

        Returns:
            The changed case, validated again. This one stays as it is.

        Raises:
            InputError: The changed case is not valid.

        Examples:
            >>> from porewise.data import load_case
            >>> case = load_case("glucose").updated({"operation.pressure": None, "operation.flux": "20 um/s"})
            >>> case.to_dict()["operation"]
            {'flux': '20 um/s'}
        """
        case = with_changes(self.to_dict(), changes, self._name)
        if all(case.numbers()[key] == self.numbers().get(key) for key in case.floating_permeabilities()):
            case._first_temperature = self._first_temperature or self.feed.temperature
        return case

    def specified(self, changes: Mapping[str, Any]) -> "Case":
        """The same as ``updated``, but a flux replaces the pressure, an area the recovery, and so on."""
        dropped: dict[str, None] = {}
        is_porous = self.membrane is None or isinstance(self.membrane, PorousMembrane)  # A user's law may have both.
        groups = [*_ALTERNATIVES, ("pore_radius", "cutoff")] if is_porous else _ALTERNATIVES
        for key in changes:
            table, _, name = key.rpartition(".")
            dropped |= dict.fromkeys(_alternatives_to(key, groups))
            if name == "pore_radius":
                dropped[f"{table}.cutoff_solute"] = None
            if key == "membrane.name" and not (self.membrane and self.membrane.listing):
                dropped["membrane"] = None
        if (
            "feed.mass_fraction" in changes
            and self.feed.concentration
            and not {"feed", "feed.composition"} & set(changes)
        ):
            changes = {"feed.concentration": None, "feed.composition": self.relative_masses(), **changes}
        return self.updated({**dropped, **changes})

    def relative_masses(self) -> dict[str, float]:
        """The feed's composition, however it is given. Pure water counts as equal parts."""
        masses = {name: float(amount) for name, amount in self.feed.amounts.items()}
        for name, solute in self.feed_solutes().items() if self.feed.concentration else ():
            factors = {"mol/m^3": solute.molar_mass, "kg/kg": 1e3, "mol/kg": 1e3 * solute.molar_mass}
            masses[name] *= factors.get(self.number(f"feed.concentration.{name}").unit, 1.0)
        return masses if any(masses.values()) else dict.fromkeys(masses, 1.0)

    def structure(self) -> str:
        table = with_elements(self.to_dict())
        for key, number in self.numbers().items():
            # A solute's size picks its hindrance law, and the film's thickness.
            if not key.startswith("solutes.") or key.endswith(("hydration_number", "intrinsic_viscosity", "crowding")):
                put(table, key, [number.unit, number == 0])
        table["tracers"] = [own.tracer for own in self.membranes().values()]  # They follow the cut-off's value.
        return json.dumps(table, sort_keys=True, default=str)

    def feed_only(self) -> "Case":
        """The tables that describe the liquid."""
        table = {key: part for key, part in self.to_dict().items() if key in ("format", "feed", "physics", "solutes")}
        return Case.from_table(table, self._name)

    def numbers(self) -> dict[str, Number]:
        if not self._numbers:
            self._numbers.update(pair for pair in numbers_in(self) if not pair[0].startswith(("plan.", "fit.")))
        return self._numbers

    def origin(self) -> dict[str, Any]:
        currency = {"currency": self.costing.currency} if self.costing else {}
        return currency | {"case_name": Path(self._name).name, "case": self.to_dict()}

    def recipe(self, is_sent: bool = False) -> Callable[[], "Case"]:
        return partial(Case.from_table, self.to_dict(), self._name)

    def decisions(self) -> dict[str, tuple[Number, Number]]:
        with naming(self._name):
            self.components.expand((self.optimize and self.optimize.solutes) or (), "optimize.solutes")
        return super().decisions()

    def check_movable(self, keys: Iterable[str]) -> None:
        for key in keys:
            table, _, name = key.rpartition(".")
            solute = self.components.named.get(name) if table in ("feed.concentration", "feed.composition") else None
            if solute and name == self.feed.balance_with:
                raise InputError(f"{key} has no effect, since feed.balance_with sets it. Balance with another ion.")
            if solute and solute.is_ion and not self.components.finds_own_balance and self.feed.balance_with is None:
                raise InputError(
                    f"{key} cannot change alone, since the feed must stay neutral. Name another ion in "
                    "feed.balance_with, or give a salt's amount."
                )

    def floating_permeabilities(self) -> list[str]:
        """The permeabilities that have no temperature of their own, and so hold at whichever the feed has."""
        keys = self.numbers()
        return [key for key in keys if key.endswith("membrane.permeability") and f"{key}_temperature" not in keys]

    def warnings_about_varying(self, keys: Collection[str]) -> list[str]:
        floating = self.floating_permeabilities() if "feed.temperature" in keys else []
        balanced = {f"feed.{table}.{self.feed.balance_with}" for table in ("concentration", "composition")}
        return (
            [
                f"feed.temperature varies, but {key} stays the same at every temperature. Give {key}_temperature."
                for key in floating
            ]
            + [f"{key} varies without effect, since feed.balance_with sets it." for key in keys if key in balanced]
            + self._about_unfair_basis(keys)
        )

    def _about_unfair_basis(self, keys: Collection[str]) -> list[str]:
        masses = self.relative_masses()
        strength = {"feed.mass_fraction", f"feed.concentration.{max(masses, key=masses.__getitem__)}"} & set(keys)
        held = [key for key in ("process.feed_flow", "process.volume") if key in self.numbers() and key not in keys]
        if not (strength and held) or getattr(self.process, "product", "") == "permeate":
            return []
        fair = "process.solids" if held == ["process.volume"] else "process.solids_flow"
        return [
            f"{min(strength)} varies while {held[0]} stays the same, so a stronger feed is also a larger plant that "
            f"treats more solids. For a fair comparison, give {fair} instead."
        ]

    def warnings_about_changes(self) -> list[str]:
        """Warnings for a feed whose temperature was changed after the case was written."""
        is_changed = abs((self._first_temperature or self.feed.temperature) - self.feed.temperature) > 0.01
        return [
            f"feed.temperature was changed, but {key} stayed the same, and with it the flux of pure water. "
            f"Give {key}_temperature."
            for key in (self.floating_permeabilities() if is_changed else [])
        ]

    def product_solutes(self) -> tuple[list[str] | None, str]:
        """The solutes that count as the product, and the key that names them.

        Where none does, a retentate's proteins count, unless there is a cost, which is then for all solutes. So do
        all solutes of any other plant.
        """
        if self.costing and self.costing.product:
            return self.costing.product, "costing.product"
        named = self.optimize.solutes if self.optimize else None
        if named or self.costing or getattr(self.process, "product", None) != "retentate":
            return named, "optimize.solutes"
        return [name for name, solute in self.feed_solutes().items() if solute.entry.is_protein] or None, "feed"

    def feed_solutes(self) -> dict[str, Solute]:
        """The solutes as the feed names them."""
        return self.components.named

    def check_runnable(self) -> None:
        """Refuse a case that describes a feed well enough, but not yet a filtration."""
        with naming(self._name):
            if isinstance(self.process, Cascade) and not self._table["process"].get("stages"):
                raise InputError("process.stages is missing. Draw some, or let optimize choose them.")
            check_filtration(self, self.components)


def with_a_stage(table: dict[str, Any]) -> dict[str, Any]:
    """A cascade whose layout is to be chosen need not draw one."""
    process, task = table.get("process"), table.get("optimize")
    is_open = isinstance(process, dict) and isinstance(task, dict) and "layout" in task
    if is_open and table["process"].get("kind") == "cascade" and not table["process"].get("stages"):
        return table | {"process": table["process"] | {"stages": {"first": {"recovery": 0.3}}}}
    return table


def with_changes(table: dict[str, Any], changes: Mapping[str, Any], name: str) -> Case:
    with naming(name):
        check_nesting(changes)
        check_nesting(table)
        defined = [key.split(".")[1] for key, _ in flatten(dict(changes) | table) if key.startswith("solutes.")]
        defined += changes["solutes"] if isinstance(changes.get("solutes"), Mapping) else []
        table = with_library_names(table)
        given = dict(flatten(table)).keys()
        for key in (key for key, value in changes.items() if key.startswith("process.") and value is not None):
            for other in given & _alternatives_to(key):  # A plant's size replaces the one that it had.
                put(table, other, None)
        for key, value in changes.items():
            put(table, spelled_key(key, defined), map_leaves(plain, value))
        check_nesting(table)
    return Case.from_table(table, name)
