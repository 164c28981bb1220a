"""Settling a table's columns together: the user's word, repeats, errors, and those that must be asked about."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from ...errors import InputError, suggestion
from ...options import column_option, option
from ..files.cells import cell_at
from .headers import FEED_FLOW, MEANS, Column, Vocabulary, dimension_of, splits, suits, words_of
from .layout import Block, is_measured
from .notes import Notes
from .roles import IGNORE, MEMBRANE_WORDS, ROLES

# For a unit's dimension: the roles that it could stand for, each with those that would make it superfluous.
_FLUXES = ("flux", "mass_flux", "permeate_flow", "permeate_mass", "permeate_volume", "gross_mass")
_REJECTIONS = tuple(name for name in ROLES if "rejection" in name) + ("permeate_concentration", "reflection", "passage")
_CONCENTRATIONS = {"concentration": ("concentration", "mass_fraction"), "permeate_concentration": _REJECTIONS}
_COULD_BE: dict[str | None, dict[str, tuple[str, ...]]] = {
    "Pa": {"pressure": ("pressure", "inlet_pressure")},
    "K": {"temperature": ("temperature",)},
    "m/s": {"flux": _FLUXES, "velocity": ("velocity",)},
    "m^3/s": {"permeate_flow": _FLUXES},
    "kg/s": {"permeate_flow": _FLUXES},
    "": {"rejection": _REJECTIONS},
    "kg/m^3": _CONCENTRATIONS,
    "mol/m^3": _CONCENTRATIONS,
    "kg/kg": _CONCENTRATIONS,
}

_PLACES = {
    "feed|inlet|in": "inlet",
    "retentate|concentrate|reject|brine|outlet|out": "outlet",
    "permeate|filtrate": "permeate",
}


def names_column(given: str, header: str, position: int) -> bool:
    """Whether the text names a column by its whole header, by that without its unit, or by its number, as in #3."""
    wanted = words_of(given)
    parts = [(name, unit) for name, unit, is_marked in splits(header) if is_marked or not unit]
    names = {words_of(name) for name, _ in parts}
    names |= {words_of(header).removesuffix(f" {words_of(unit)}") for _, unit in parts}  # The "in" of "P in (bar)".
    return given.strip() in (f"#{position + 1}", header) or (
        bool(wanted) and not given.startswith("#") and wanted in names
    )


def _is_mean_of_others(column: Column, columns: Iterable[Column]) -> bool:
    """Its standard deviation is then none of a single replicate's."""
    is_mean = bool(MEANS & set(column.words.split()))
    return is_mean and (not column.role or any(c.meaning == column.meaning and not c.is_weak for c in columns))


class Overrides:
    """What ``--column`` says. A role without a unit keeps the header's."""

    def __init__(self, columns: Mapping[str, str], vocabulary: Vocabulary, notes: Notes) -> None:
        self._vocabulary, self._notes = vocabulary, notes
        self._roles = {header: self._role(header, role) for header, role in columns.items()}

    def _role(self, header: str, role: str) -> Column:
        column = Column(role, IGNORE) if role.strip().casefold() == IGNORE else self._vocabulary.column(role.strip())
        if not column.is_known:
            hint = suggestion(column.words, [*(self._vocabulary.names or map(words_of, [*ROLES, "solute"])), IGNORE])
            raise InputError(f"{column_option(header, role)} names no role. {hint}")
        return column

    def understand(self, header: str, position: int) -> Column:
        own = self._vocabulary.column(header)
        for given, column in self._roles.items():
            if names_column(given, header, position):
                self._notes.used_options.add(given)
                solute = column.solute or own.solute
                return replace(column, header=header, unit=column.unit or own.unit, solute=solute, is_bare=False)
        return own


@dataclass
class Settled:
    """``columns`` are those that are read, and ``errors`` the columns that hold their standard deviations."""

    columns: dict[int, Column]
    errors: dict[int, tuple[int, Column]] = field(default_factory=dict)
    repeats: dict[int, int] = field(default_factory=dict)
    """Columns that must agree with an earlier one of the same meaning."""


class Unsettled(InputError):
    """A column that the user must settle. ``header`` names it, and ``roles`` are what it may be."""

    header: str
    roles: list[str]


def _refusal_of_all(refusals: list[Unsettled]) -> InputError:
    """Its one command proposes a role only for a column that has a single one, which no other could have."""
    if len(refusals) == 1:
        return InputError(str(refusals[0]))
    proposed = [role.partition(" (")[0] for refusal in refusals for role in refusal.roles]
    options = []
    for refusal in refusals:
        is_clear = len(refusal.roles) == 1 and proposed.count(refusal.roles[0].partition(" (")[0]) == 1
        options.append(column_option(refusal.header, refusal.roles[0] if is_clear else IGNORE))
    listed = "\n".join(map(str, refusals))
    return InputError(f"{listed}\nTo settle all {len(refusals)}, check and add: {' '.join(options)}")


def _at_its_place(role: str, words: str) -> str:
    """A pressure whose header names a stream is not the one across the membrane, nor is such a share a rejection."""
    if role == "rejection" and "permeate" in words.split():
        return "permeate concentration"
    places = (place for pattern, place in _PLACES.items() if re.search(rf"\b(?:{pattern})\b", words))
    return f"{next(places, '')} pressure".strip() if role == "pressure" else words_of(role)


class ColumnSettler:
    def __init__(self, block: Block, vocabulary: Vocabulary, notes: Notes) -> None:
        self._block, self._vocabulary, self._notes = block, vocabulary, notes
        self._columns = dict(block.columns)

    def _name(self, position: int) -> str:
        """How ``--column`` can name it."""
        header = self._columns[position].header
        is_unique = [column.header for column in self._block.columns.values()].count(header) == 1
        return header if header and is_unique else f"#{position + 1}"

    def _refusal(self, position: int, problem: str, roles: list[str]) -> Unsettled:
        options = " or ".join(column_option(self._name(position), role) for role in [*roles, IGNORE])
        where = f"{self._block.grid.name}: row {self._block.header_row}, column {self._columns[position].header!r}"
        refusal = Unsettled(f"{where}: {problem} Settle it with {options}.")
        refusal.header, refusal.roles = self._name(position), roles
        return refusal

    def _leave_out(self, position: int, reason: str, is_expected: bool = False) -> None:
        column, source = self._columns.pop(position), self._block.grid.name
        if column.header or any(cell_at(row, position) for row in self._block.rows):
            self._notes.columns.append({"source": source, "header": column.header, "taken_for": f"not used: {reason}"})
            if not is_expected:
                self._notes.warn(f"{source}: column {position + 1}, {column.header!r}, was not used: {reason}.")

    def _roles(self) -> set[str]:
        stated = [statement.column for statement in self._block.stated]
        return {column.role for column in (*self._columns.values(), *stated) if not column.is_error}

    def settle(self) -> Settled:
        self._find_solute_names()
        self._find_inlet_pressure()
        errors, refusals = self._pair_errors(), list[Unsettled]()
        for position, column in list(self._columns.items()):
            try:
                self._settle_one(position, column)
            except Unsettled as refusal:
                refusals.append(refusal)
        if refusals:
            raise _refusal_of_all(refusals)
        repeats = self._find_repeats()
        return Settled(
            self._columns, {owner: error for owner, error in errors.items() if owner in self._columns}, repeats
        )

    def _settle_one(self, position: int, column: Column) -> None:
        if column.power and column.role in ROLES:
            powers = (-abs(column.power), abs(column.power))
            roles = [f"{words_of(column.role)} (1e{power} {column.unit})" for power in powers]
            raise self._refusal(position, "its power of ten may multiply the cells, or divide them.", roles)
        if column.is_bare:
            self._check_bare(position, column)
        elif column.role == IGNORE:
            self._leave_out(position, "as asked", is_expected=True)
        elif column.role == "other":
            self._leave_out(position, self._why_of_no_use(position, column))
        elif not column.role and column.words == "experiment":
            self._leave_out(position, "it numbers the experiments", is_expected=True)
        elif not column.role and self._selects_rows(position, column):
            self._leave_out(position, "it selects the rows", is_expected=True)
        elif not column.role and (names := self._vocabulary.names) is not None:
            for close in get_close_matches(column.words, names, n=1, cutoff=0.75):
                if not any(other.role.partition(".")[2] == names[close] for other in self._columns.values()):
                    role = f"{names[close]} ({column.unit or '-'})"
                    raise self._refusal(position, f"is not known. Did you mean {names[close]}?", [role])
            self._leave_out(position, "it names no input and no output of the process")
        elif not column.role:
            self._ask_if_it_could_matter(position, column)
            self._leave_out(position, self._why_unused(position, column))

    def _why_of_no_use(self, position: int, column: Column) -> str:
        if FEED_FLOW.fullmatch(column.words):
            return f"only a module's fit takes it ({column_option(self._name(position), 'process.feed_flow')})"
        return "no fit takes this quantity"

    def _selects_rows(self, position: int, column: Column) -> bool:
        given = (option.removeprefix("rows ") for option in self._notes.used_options if option.startswith("rows "))
        return any(names_column(name, column.header, position) for name in given)

    def _why_unused(self, position: int, column: Column) -> str:
        cells = (cell_at(row, position) for row in self._block.rows)
        names = list(dict.fromkeys(filter(None, cells)))
        if column.words in MEMBRANE_WORDS.split("|") and len(names) > 1:
            return f"it names several membranes, of which {option('rows', names[0], self._name(position))} selects one"
        return f"its header is not known ({option('columns')} can name it)"

    def _find_solute_names(self) -> None:
        """Find the column of solute names, under whatever header."""
        for position, column in self._columns.items() if "solute" not in self._roles() else ():
            if "solvent" in column.words:  # Water and ethanol are solutes' names too.
                continue
            if (not column.is_known or column.role == "concentration") and not column.unit:
                names = {cell_at(row, position) for row in self._block.rows[:1000]} - {""}
                if 2 * sum(self._vocabulary.solute(name) is not None for name in names) > len(names):
                    self._columns[position] = replace(column, role="solute")
                    return

    def _find_inlet_pressure(self) -> None:
        """The "in" of "P in (bar)" leads to the unit, unless a "P out (bar)" stands beside it."""
        words = {position: words_of(column.header).split() for position, column in self._columns.items()}
        has_outlet = any(self._columns[at].role == "outlet_pressure" and "out" in own for at, own in words.items())
        if not has_outlet or "inlet_pressure" in self._roles():
            return
        for position, column in self._columns.items():
            if column.role == "pressure" and column.words in ("p", "pressure") and "in" in words[position]:
                self._columns[position] = replace(column, role="inlet_pressure")

    def _check_bare(self, position: int, column: Column) -> None:
        """A solute's bare name stands for its rejection, but not in a unit of concentration."""
        if column.unit and (dimension_of(column.unit) or not suits(column.unit, ROLES["rejection"].kind)):
            roles = [f"{side} {column.solute} ({column.unit})" for side in ("feed", "permeate")]
            raise self._refusal(position, f"no rejection is in {column.unit}. Is this the feed or the permeate?", roles)

    def _ask_if_it_could_matter(self, position: int, column: Column) -> None:
        dimension, present = dimension_of(column.unit), self._roles()
        close = get_close_matches(column.words, self._vocabulary.phrases(), n=1, cutoff=0.8)
        misspelt = self._vocabulary.column(f"{close[0]} ({column.unit or '-'})") if close else Column("")
        is_taken = misspelt.meaning in {other.meaning for other in self._columns.values()}
        is_taken |= misspelt.role.endswith("_pressure") and "pressure" in present
        if misspelt.role in ROLES and not is_taken and suits(column.unit, ROLES[misspelt.role].kind):
            meant = misspelt.solute or close[0]
            raise self._refusal(position, f"is not known. Did you mean {meant}?", [f"{meant} ({column.unit or '-'})"])
        missing = [role for role, others in _COULD_BE.get(dimension, {}).items() if not present & set(others)]
        if dimension == "m/s":  # Litres per area are a flux, and metres a second a velocity.
            is_velocity = re.fullmatch(r"[cm]?m\s*(?:/\s*s|\*?s\^?-1)", column.unit)
            missing = [role for role in missing if role == "flux" or is_velocity]
        if dimension == "" and any(other.is_bare for other in self._columns.values()):
            problem = "may be a solute's rejection. Define the solute under [solutes.NAME] in the case."
            raise self._refusal(position, problem, [])
        if missing:
            missing = [_at_its_place(role, column.words) for role in missing]
            choices = " or the ".join(missing)
            problem = f"is not known, but by its unit it could be the {choices}, which the file lacks."
            raise self._refusal(position, problem, [f"{role} ({column.unit})" for role in missing])

    def _pair_errors(self) -> dict[int, tuple[int, Column]]:
        """Join each error to its measurement by name, or else to the column on the left.

        A lone one serves all solutes of that quantity.
        """
        errors = {position: column for position, column in self._columns.items() if column.is_error}
        values = {position: column for position, column in self._columns.items() if not column.is_error}
        pairs: dict[int, tuple[int, Column]] = {}
        for position, error in errors.items():
            owners = [
                owner
                for owner, column in values.items()
                if is_measured(column) and error.role in ("", column.role) and error.solute in (None, column.solute)
            ]
            is_lone = [other.meaning for other in errors.values()].count(error.meaning) == 1
            left = values.get(position - 1)
            is_for_left = left is not None and bool(left.role) and error.role in ("", left.role) and not error.solute
            if left is not None and _is_mean_of_others(left, values.values()):
                owners = []
            elif is_for_left and not (
                is_lone and position - 1 in owners and len({values[o].role for o in owners}) == 1
            ):
                owners = [position - 1] if position - 1 in owners else []
            elif len({values[owner].role for owner in owners}) > 1 or (not is_lone and owners):
                roles = [f"{words_of(values[owners[0]].role)} error ({error.unit or values[owners[0]].unit or '-'})"]
                raise self._refusal(position, "belongs to no one measurement.", roles)
            if owners:
                del self._columns[position]
                pairs |= {owner: (position, error) for owner in owners if error.solute or owner not in pairs}
            else:
                self._leave_out(position, "it is the error of no measurement, and conditions are taken as exact")
        return pairs

    def _find_repeats(self) -> dict[int, int]:
        for position, column in list(self._columns.items()):
            rivals = [
                other for other in self._columns.values() if other.meaning == column.meaning and not other.is_weak
            ]
            has_ends = column.role == "pressure" and "inlet_pressure" in self._roles()
            if column.is_weak and (rivals or has_ends):
                self._leave_out(position, f"other columns give the {words_of(column.role)}")
        first: dict[tuple[object, ...], int] = {}
        repeats = {}
        for position, column in self._columns.items():
            earlier = first.setdefault((column.role, column.measured_solute), position)
            if earlier != position:
                repeats[position] = earlier
        return repeats
