"""A case: everything that a calculation needs, validated and in SI units."""

import copy
import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import tomli_w

from ..display import implausibility
from ..errors import InputError, inside, naming, suggestion
from .completeness import check_filtration
from .components import Components
from .dotted_keys import check_nesting, map_leaves, put
from .migrations import FORMAT, migrated
from .quantities import Number
from .schema.base import numbers_in
from .schema.data import with_options
from .schema.membrane import PorousMembrane
from .schema.process import Cascade
from .schema.tables import CaseTables
from .solutes import Solute, find_solute

# Keys that stand for each other. Where a task sets one, it drops the other.
_ALTERNATIVES = [
    ("pressure", "flux"),
    ("area", "recovery"),
    ("permeability", "resistance"),
    ("stokes_radius", "diffusivity"),
]


class Case(CaseTables):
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
            case = cls.read(with_a_stage(migrated(table)))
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

    def with_data_options(self, options: Mapping[str, Any]) -> "Case":
        """With a command's options for reading measurement files entered in ``[data]``."""
        table = with_options(self._table.get("data", {}), options)
        return self.updated({"data": table}) if table else self

    def specified(self, changes: Mapping[str, Any]) -> "Case":
        """Like ``updated``, but a flux replaces the pressure, an area the recovery, and so on."""
        dropped: dict[str, None] = {}
        is_porous = self.membrane is None or isinstance(self.membrane, PorousMembrane)  # A user's law may have both.
        for key in changes:
            table, _, name = key.rpartition(".")
            for pair in [*_ALTERNATIVES, ("pore_radius", "cutoff")] if is_porous else _ALTERNATIVES:
                if name in pair and not table.endswith(("channel", "datasheet", "element")):
                    (other,) = set(pair) - {name}
                    dropped[f"{table}.{other}"] = None
            if name == "pore_radius":
                dropped[f"{table}.cutoff_solute"] = None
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
        """The same for cases that have the same equations, and differ only in the values of their variables."""
        table = self.to_dict()
        for key, number in self.numbers().items():
            # A solute's size picks its hindrance law, and the film's thickness.
            if not key.startswith("solutes.") or key.endswith(("hydration_number", "intrinsic_viscosity", "crowding")):
                put(table, key, [number.unit, number == 0])
        return json.dumps(table, sort_keys=True, default=str)

    def feed_only(self) -> "Case":
        """The tables that describe the liquid."""
        table = {key: part for key, part in self.to_dict().items() if key in ("format", "feed", "physics", "solutes")}
        return Case.from_table(table, self._name)

    def numbers(self) -> dict[str, Number]:
        """Every numeric key with its value, defaults included."""
        if not self._numbers:
            self._numbers.update(pair for pair in numbers_in(self) if not pair[0].startswith("plan."))
        return self._numbers

    def units(self, keys: Iterable[str]) -> dict[str, str]:
        return {key: self.number(key).unit for key in keys}

    def with_numbers(self, values: Mapping[str, float]) -> "Case":
        """A new case with numeric keys set to values in SI units."""
        numbers = self.numbers()
        return self.updated({key: numbers[key].written(value) for key, value in values.items()})

    def number(self, key: str) -> Number:
        """The value of a numeric key, or its default.

        Args:
            key: A dotted key. Entries of a list are counted from 1.

        Returns:
            A float in SI units, whose ``unit`` names them.

        Raises:
            InputError: The case has no number under that key.

        Examples:
            >>> from porewise.data import load_case
            >>> pressure = load_case("glucose").number("operation.pressure")
            >>> pressure, pressure.unit
            (500000.0, 'Pa')
        """
        numbers = self.numbers()
        if key not in numbers:
            raise InputError(f"{self._name}: {key} is not a number in this case. {suggestion(key, numbers)}")
        return numbers[key]

    def bounds(self, key: str, ends: list[Any], where: str) -> tuple[Number, Number]:
        """Two values of a key, as written in a task's table, in SI units."""
        if len(ends) != 2:
            raise InputError(f"{self._name}: {where}.{key} must be a pair: [lowest, highest].")
        with inside(where):
            lower, upper = (self.specified({key: end}).number(key) for end in ends)
        if lower.unit != upper.unit or lower >= upper:
            raise InputError(f"{self._name}: {where}.{key} must go from low to high, in units of one kind.")
        return lower, upper

    def decisions(self) -> dict[str, tuple[Number, Number]]:
        """The keys that ``[optimize]`` varies, with their bounds."""
        with naming(self._name):
            if self.optimize is None:
                raise InputError("optimize is missing. `porewise examples fos` shows such a table.")
            if self.optimize.layout:
                raise InputError(
                    "optimize.layout works only in a plain optimize. Run that, and go on from its optimum.toml."
                )
            self.components.expand(self.optimize.solutes or (), "optimize.solutes")
        return {key: self.bounds(key, ends, "optimize.vary") for key, ends in self.optimize.vary.items()}

    def at_start(self) -> "Case":
        """With every key of ``optimize.vary`` at its own value if that is inside its bounds, or else moved inside."""
        starts = {}
        for key, (lower, upper) in self.decisions().items():
            number, margin = self.numbers().get(key, (lower + upper) / 2), 0.02 * (upper - lower)
            starts[key] = lower.written(
                number if lower < number < upper else min(max(number, lower + margin), upper - margin)
            )
        return self.specified(starts)

    def floating_permeabilities(self) -> list[str]:
        """The permeabilities that have no temperature of their own, and so hold at whichever the feed has."""
        keys = self.numbers()
        return [key for key in keys if key.endswith("membrane.permeability") and f"{key}_temperature" not in keys]

    def doubts_about_varying(self, keys: Collection[str]) -> list[str]:
        floating = self.floating_permeabilities() if "feed.temperature" in keys else []
        balanced = {f"feed.{table}.{self.feed.balance_with}" for table in ("concentration", "composition")}
        return [
            f"feed.temperature varies, but {key} stays the same at every temperature. Give {key}_temperature."
            for key in floating
        ] + [f"{key} varies without effect, since feed.balance_with sets it." for key in keys if key in balanced]

    def doubts_about_changes(self) -> list[str]:
        """For a feed whose temperature was changed after the case was written."""
        is_changed = abs((self._first_temperature or self.feed.temperature) - self.feed.temperature) > 0.01
        return [
            f"feed.temperature was changed, but {key} stayed the same, and with it the flux of pure water. "
            f"Give {key}_temperature."
            for key in (self.floating_permeabilities() if is_changed else [])
        ]

    def feed_solutes(self) -> dict[str, Solute]:
        """As the feed names them."""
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


def plain(value: Any) -> Any:
    """A NumPy scalar or a ``Number`` as a case file would hold it."""
    if isinstance(value, Number):
        return value.written(value)
    return value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value


def with_changes(table: dict[str, Any], changes: Mapping[str, Any], name: str) -> Case:
    with naming(name):
        check_nesting(changes)
        for key, value in changes.items():
            put(table, key, map_leaves(plain, value))
        check_nesting(table)
    return Case.from_table(table, name)
