"""A liquid's amounts, as a case gives them, turned into the mass fractions of the model's solutes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, cast

from pyomo.environ import Expr_if, value

from porewise.data.cases.components import BICARBONATE, CARBONATE
from porewise.data.cases.quantities import Number
from porewise.data.cases.schema.solution import Amounts
from porewise.data.errors import InputError
from porewise.data.library.solutes import BOUND, entries

from ..physics.smooth import Scalar, larger, share
from ..solver.limits import Limit
from .medium import Mixture
from .neutrality import LARGEST_GAP
from .species import Species

NOTABLE_CHANGE = 0.03
"""Of an amount, to make a liquid neutral. An analysis is seldom better than this."""

NO_CHARGE = 1e-30


class Unknowns(NamedTuple):
    """What a recipe needs to know of the liquid that it makes.

    Attributes:
        titrant: In mol/kg, the charge of the ion that is added to make a titrated liquid neutral.
        carbon: The carbonate in all its forms, over the alkalinity.
    """

    density: Scalar
    titrant: Scalar = 0.0
    carbon: Scalar = 1.0


def nominal_charge(species: Species) -> int:
    """That by which a titrant counts. A weak acid's is only a scale."""
    return species.charge or species.entry.charge or (1 if species.entry.highest_charge > 0 else -1)


def has_alkalinity(mixture: Mixture) -> bool:
    return BICARBONATE in mixture.species and bool(mixture.species[BICARBONATE].pK)


def _purpose(key: str) -> str:
    return f"to balance the charges in the {key.rpartition('.')[2]}"


def _changed(key: str, ion: str, cause: str, ratio: float) -> str:
    change = f"{'raised' if ratio > 1 else 'lowered'} {ion} by {100 * abs(ratio - 1):.3g} %"
    return f"{cause} {change}, {_purpose(key)}."


def _added(key: str, ion: str, concentration: float) -> str:
    added = f"{concentration:.3g} mmol/L of {ion} was added {_purpose(key)}."
    return f"{added} To use another ion, set {key}.balance_with."


class Recipe:
    """``view`` is the table with variables for its numbers, and ``key`` its key."""

    def __init__(self, key: str, table: Amounts, view: Any, mixture: Mixture, unknowns: Unknowns) -> None:
        self._key, self._table, self._view, self._unknowns = key, table, view, unknowns
        self._species, self._is_titrated = mixture.species, mixture.is_titrated
        self._has_alkalinity = has_alkalinity(mixture)
        self._balancing = self._modelled(table.balance_with) if table.balance_with else None
        self._names_ions = any(name in self._species and self._species[name].charge for name in table.amounts)
        self._given = self._split(view.composition or self._given_fractions())
        self._added = self._titrant() if self._is_titrated else {}
        neutral = self._given if self._is_titrated else self._neutral(self._given)
        scale = (view.mass_fraction - sum(self._added.values())) / sum(neutral.values()) if view.composition else 1
        self._given = {name: scale * mass for name, mass in self._given.items()}
        self.mass_fractions = {name: scale * mass + self._added.get(name, 0) for name, mass in neutral.items()}

    def _modelled(self, name: str) -> str:
        is_merged = name == CARBONATE and name not in self._species and self._has_alkalinity
        return BICARBONATE if is_merged else name

    def _masses_in(self, name: str) -> dict[str, Scalar]:
        """The masses of the ions, or of the solute itself, in a mole of one that the table names."""
        parts = {name: 1} if name in self._species else entries()[name].ions if name in entries() else {}
        if not parts or not set(map(self._modelled, parts)) <= self._species.keys():
            raise InputError(f"{self._key} holds {name}, which is not among the solutes of the property package.")
        return {part: count * (self._species.get(part) or entries()[part]).molar_mass for part, count in parts.items()}

    def _given_fractions(self) -> dict[str, Scalar]:
        by_solution, by_water, density = {}, {}, self._unknowns.density
        for name, amount in (self._view.concentration or {}).items():
            unit, molar_mass = cast(Number, self._table.amounts[name]).unit, sum(self._masses_in(name).values())
            if unit == "mol/kg":
                by_water[name] = amount * molar_mass
            else:
                per_amount = {"kg/m^3": 1 / density, "mol/m^3": molar_mass / density, "kg/kg": 1}
                by_solution[name] = amount * per_amount[unit]
        if not by_water:
            return by_solution
        dissolved, per_water = self._split(by_solution), self._split(by_water)
        if self._balancing and not self._is_titrated:
            dissolved, per_water = self._neutral(dissolved), self._neutral(per_water)
        added = sum(self._titrant().values()) if self._is_titrated else 0
        water = (1 - sum(dissolved.values()) - added) / (1 + sum(per_water.values()))
        return by_solution | {name: ratio * water for name, ratio in by_water.items()}

    def _split(self, masses: Mapping[str, Scalar]) -> dict[str, Scalar]:
        """Salts give their ions, an alkalinity gives all forms of carbonate, and the proteins take their shares."""
        fractions: dict[str, Scalar] = dict.fromkeys(self._species, 0.0)
        for name, mass in masses.items():
            parts = self._masses_in(name)
            for part, own in parts.items():
                gained = mass if part == name else mass * own / sum(parts.values())
                if self._modelled(part) != part:
                    gained *= 2 * self._species[BICARBONATE].molar_mass / entries()[part].molar_mass
                fractions[self._modelled(part)] += gained
        if self._has_alkalinity:
            fractions[BICARBONATE] *= self._unknowns.carbon
        for name, part in (self._view.bound or {}).items():
            if not {name, BOUND + name} <= fractions.keys():
                raise InputError(f"{self._key}.bound needs {name} and {BOUND}{name} among the solutes.")
            fractions[BOUND + name] += part * fractions[name]
            fractions[name] = (1 - part) * fractions[name]
        return fractions

    def _charges(self, masses: Mapping[str, Scalar]) -> tuple[Scalar, Scalar]:
        """The positive and the negative of the strong ions, in moles."""
        positive, negative = (
            sum(
                sign * s.charge * masses[name] / s.molar_mass
                for name, s in self._species.items()
                if sign * s.charge > 0
            )
            for sign in (1, -1)
        )
        return positive, negative

    def _neutral(self, masses: Mapping[str, Scalar]) -> dict[str, Scalar]:
        """Without an ion to balance with, all anions are scaled. That gap is only rounding, or else it is refused."""
        if not (self._names_ions or self._balancing or self._table.bound):
            return dict(masses)
        positive, negative = self._charges(masses)
        if self._balancing:
            ion = self._species[self._balancing]
            added = (negative - positive) / ion.charge * ion.molar_mass
            return {**masses, self._balancing: masses[self._balancing] + added}
        factor = (positive + NO_CHARGE) / (negative + NO_CHARGE)
        return {name: mass * factor if self._species[name].charge < 0 else mass for name, mass in masses.items()}

    @property
    def _own(self) -> list[str]:
        return [self._modelled(part) for name in self._table.amounts for part in self._masses_in(name)]

    def _titrant(self) -> dict[str, Scalar]:
        """The masses that are added: of ``balance_with``, or else of the liquid's first strong ion of the sign that it
        takes. Where there are strong ions of one sign only, the first of them may be taken out too.
        """
        titrant, strong = self._unknowns.titrant, [n for n in (*self._own, *self._species) if self._species[n].charge]
        first = {self._species[name].charge > 0: name for name in reversed(strong)}
        if self._balancing or len(first) == 1:
            charges = {self._balancing or strong[0]: titrant}
        elif first:
            charges = {first[True]: larger(0.0, titrant), first[False]: titrant - larger(0.0, titrant)}
        else:
            raise InputError(f"{self._key} needs an ion that can make it neutral. Add Na and Cl to the solutes.")
        return {
            n: charge / nominal_charge(self._species[n]) * self._species[n].molar_mass for n, charge in charges.items()
        }

    @property
    def _gap(self) -> Scalar:
        positive, negative = self._charges(self._given)
        return share(2 * (positive - negative), positive + negative)

    @property
    def _closing(self) -> list[str]:
        """The ions whose amounts may be changed."""
        return list(self._added) or ([self._balancing] if self._balancing else [])

    def check(self) -> None:
        """Refuse a liquid, in plain numbers, that is not neutral and cannot be made so."""
        least = -1e-12 * max(map(value, self.mass_fractions.values()))
        short = [name for name in self._closing if value(self.mass_fractions[name]) < least]
        species = [self._species[name] for name in self._own]
        if self._is_titrated and any(own.pK or own.entry.is_protein for own in species):
            for ion in short:
                raise InputError(
                    f"{self._key} cannot be made neutral with {ion}. Name an ion of the other sign in balance_with."
                )
        elif short or (not self._balancing and (self._names_ions or self._table.bound)):
            self._check_strong_ions()

    def _check_strong_ions(self) -> None:
        positive, negative = map(value, self._charges(self._given))
        gap, ion = value(self._gap), self._balancing
        if ion is None and abs(gap) <= LARGEST_GAP:
            return
        size = f"the {'cations' if gap > 0 else 'anions'} are in excess by {100 * abs(gap):.3g} %"
        if self._view.concentration:
            plus, minus = (charge * value(self._unknowns.density) for charge in (positive, negative))
            size = (
                f"it has {plus:.5g} meq/L of cations and {minus:.5g} of anions, a gap of {abs(plus - minus):.4g} meq/L"
            )
            size += f" or {100 * abs(gap):.3g} %"
        lacking = [name for name, species in self._species.items() if species.charge * gap < 0]
        best = max(lacking, key=lambda name: value(self._given[name]), default="Cl" if gap > 0 else "Na")
        remedy = f'{self._key}.balance_with = "{best}"'
        if ion is None:
            raise InputError(f"{self._key} is not neutral: {size}. Correct it, or close the gap with {remedy}.")
        raise InputError(
            f"{self._key} is not neutral: {size}. To take all of {ion} out would not close that. Try {remedy}."
        )

    def limits(self) -> Iterator[Limit]:
        """For whatever values a task gives the liquid later."""
        key = self._key
        if self._names_ions and not self._closing:
            words = f"the {key} is not neutral, and {key}.balance_with names no ion that may close the gap"
            yield Limit("neutral feed", abs(self._gap), lambda _: words, upper=LARGEST_GAP, fatal=True)
        if len(self._closing) == 1:
            short, left = (
                f"the {key} cannot be made neutral with {self._closing[0]}",
                self.mass_fractions[self._closing[0]],
            )
            yield Limit("neutral feed", left, lambda _: short, lower=-1e-15, fatal=True)
        for ion in self._closing:
            yield from self._change_limits(ion)

    def _change_limits(self, ion: str) -> Iterator[Limit]:
        """An ion that ``balance_with`` names, and that has no amount, is whatever it takes. That needs no warning."""
        key, given, final = self._key, self._given[ion], self.mass_fractions[ion]
        if ion in self._own:
            ratio = Expr_if(given > 0, final / (given + NO_CHARGE), 1.0)
            cause = f"{key}.balance_with" if self._balancing else "Adjusting the pH"
            words = partial(_changed, key, ion, cause)
            yield Limit(f"{ion} in {key}", abs(ratio - 1), words, upper=NOTABLE_CHANGE, shown=ratio)
        elif not self._balancing:
            charged = {n: s for n, s in self._species.items() if s.entry.is_electrolyte}
            moles = {name: self.mass_fractions[name] / own.molar_mass for name, own in charged.items()}
            part, shown = share(moles[ion], sum(moles.values())), moles[ion] * self._unknowns.density
            yield Limit(f"{ion} in {key}", part, partial(_added, key, ion), upper=NOTABLE_CHANGE, shown=shown)
