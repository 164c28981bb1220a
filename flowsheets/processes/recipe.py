"""A feed's amounts, as its case gives them, turned into the mass fractions of the model's solutes."""

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.environ import value

from porewise.data.cases.case import Case
from porewise.data.errors import InputError
from porewise.models.physics.smooth import Scalar, share
from porewise.models.properties.medium import Mixture
from porewise.models.properties.neutrality import LARGEST_GAP
from porewise.models.solver.limits import Limit

LARGEST_ADJUSTMENT = 0.1
"""To close a larger share of the charge than this with one ion casts doubt on the analysis. A judgement."""

NO_CHARGE = 1e-30


class Recipe:
    """``view`` is the feed's table with variables for its numbers, and ``density`` the feed's."""

    def __init__(self, case: Case, view: Any, mixture: Mixture, density: Scalar) -> None:
        self._case, self._view, self._species, self._density = case, view, mixture.species, density
        self._balancing = case.feed.balance_with
        self.names_ions = any(solute.is_ion for solute in case.components.named.values())
        self._given = self._split(view.composition or self._given_fractions())
        self.mass_fractions = self._neutral(self._given)
        if view.composition:
            whole = sum(self.mass_fractions.values())
            self.mass_fractions = {
                name: view.mass_fraction * mass / whole for name, mass in self.mass_fractions.items()
            }

    def _masses_in(self, name: str) -> dict[str, Scalar]:
        """Of the model's solutes, in a mole of one that the feed names."""
        return {part: n * self._species[part].molar_mass for part, n in self._case.components.parts(name).items()}

    def _given_fractions(self) -> dict[str, Scalar]:
        by_solution, by_water = {}, {}
        for name, amount in self._view.concentration.items():
            unit, molar_mass = self._case.number(f"feed.concentration.{name}").unit, sum(self._masses_in(name).values())
            if unit == "mol/kg":
                by_water[name] = amount * molar_mass
            else:
                per_amount = {"kg/m^3": 1 / self._density, "mol/m^3": molar_mass / self._density, "kg/kg": 1}
                by_solution[name] = amount * per_amount[unit]
        water = (1 - sum(by_solution.values())) / (1 + sum(by_water.values()))
        return by_solution | {name: ratio * water for name, ratio in by_water.items()}

    def _split(self, masses: Mapping[str, Scalar]) -> dict[str, Scalar]:
        found: dict[str, Scalar] = dict.fromkeys(self._species, 0.0)
        for name, mass in masses.items():
            parts = self._masses_in(name)
            for part, own in parts.items():
                found[part] += mass if part == name else mass * own / sum(parts.values())
        return found

    def _charges(self, masses: Mapping[str, Scalar]) -> tuple[Scalar, Scalar]:
        """The positive and the negative, in moles."""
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
        if not self.names_ions:
            return dict(masses)
        positive, negative = self._charges(masses)
        if self._balancing:
            ion = self._species[self._balancing]
            added = (negative - positive) / ion.charge * ion.molar_mass
            return {**masses, self._balancing: masses[self._balancing] + added}
        factor = (positive + NO_CHARGE) / (negative + NO_CHARGE)
        return {name: mass * factor if self._species[name].charge < 0 else mass for name, mass in masses.items()}

    @property
    def _gap(self) -> Scalar:
        positive, negative = self._charges(self._given)
        return share(2 * (positive - negative), positive + negative)

    def check(self) -> None:
        """Refuse a feed, in plain numbers, that is not neutral and cannot be made so."""
        if not self.names_ions:
            return
        positive, negative = map(value, self._charges(self._given))
        gap, ion = value(self._gap), self._balancing
        if ion is None and abs(gap) <= LARGEST_GAP:
            return
        if ion is not None and value(self.mass_fractions[ion]) >= -1e-12 * max(
            map(value, self.mass_fractions.values())
        ):
            return
        size = f"the {'cations' if gap > 0 else 'anions'} are in excess by {100 * abs(gap):.3g} %"
        if self._view.concentration:
            plus, minus = (charge * value(self._density) for charge in (positive, negative))
            size = (
                f"it has {plus:.5g} meq/L of cations and {minus:.5g} of anions, a gap of {abs(plus - minus):.4g} meq/L"
            )
            size += f" or {100 * abs(gap):.3g} %"
        lacking = [name for name, species in self._species.items() if species.charge * gap < 0]
        remedy = f'feed.balance_with = "{max(lacking, key=lambda name: value(self._given[name]))}"'
        if ion is None:
            raise InputError(f"feed is not neutral: {size}. Correct it, or close the gap with {remedy}.")
        raise InputError(f"feed is not neutral: {size}. To take all of {ion} out would not close that. Try {remedy}.")

    def limits(self) -> Iterator[Limit]:
        """For whatever values a task gives the feed later."""
        if not self.names_ions:
            return
        if (ion := self._balancing) is None:
            words = "the feed is not neutral, and feed.balance_with names no ion that may close the gap"
            yield Limit("neutral feed", abs(self._gap), lambda _: words, upper=LARGEST_GAP, fatal=True)
            return
        words = f"the feed cannot be made neutral with {ion}"
        yield Limit("neutral feed", self.mass_fractions[ion], lambda _: words, lower=-1e-15, fatal=True)
        if ion in self._case.feed.amounts:
            yield Limit(
                "balance",
                abs(self._gap),
                lambda gap: (
                    f"feed.balance_with changed {ion} to close a gap of {100 * gap:.3g} % in the feed's charge."
                ),
                upper=LARGEST_ADJUSTMENT,
            )
