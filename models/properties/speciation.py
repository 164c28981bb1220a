"""The charges in a liquid of proteins, buffers and strong ions, and the pH at which they cancel."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from pyomo.environ import Block, value
from scipy.optimize import brentq

from porewise.data.library.solutes import sphere_radius

from ..intermediates import Intermediates, intermediate
from ..physics import protein
from ..physics.smooth import Scalar, smaller
from .composition import Composition

NEUTRAL_PH = 7.0
LEAST_CAPACITY = 1e-3
"""In mol/m3 for each unit of pH. It stands for water's own ions, and keeps the pH finite without a buffer."""

LEAST_SALT = 0.01
"""In mol/m3, for screening."""

Solve = Callable[[str, str, Callable[[Scalar], Scalar], float], Scalar]
"""Like ``Intermediates.implicit``."""


def water_charge(pH: Scalar) -> Scalar:
    return LEAST_CAPACITY * (NEUTRAL_PH - pH)


class Speciation:
    """A liquid at one pH. Amounts are in mol/m3."""

    def __init__(self, liquid: Composition, pH: Scalar, solve: Solve, define: Intermediates) -> None:
        self.liquid, self.pH, self._solve, self.define = liquid, pH, solve, define
        self.mixture = liquid.medium.mixture

    @classmethod
    def of(cls, liquid: Composition, pH: Scalar = None) -> "Speciation":
        """Without a ``pH``, that at which the liquid is neutral. At and behind a membrane, it is the bulk's."""
        return liquid.bulk.shared(
            "speciation", lambda: _speciate(liquid.bulk, pH, liquid.define.implicit, liquid.define)
        )

    @classmethod
    def in_numbers(cls, liquid: Composition, pH: float | None = None) -> "Speciation":
        """The same for a liquid whose amounts are known now, without adding unknowns to a model."""
        return liquid.shared("speciation", lambda: _speciate(liquid, pH, _solve_in_numbers, Intermediates()))

    @cached_property
    def forms(self) -> dict[str, dict[int, Scalar]]:
        """For each small solute that can be charged, the share of each charge."""
        found: dict[str, dict[int, Scalar]] = {}
        for name, species in self.liquid.species.items():
            if species.charge:
                found[name] = {species.charge: 1.0}
            elif species.entry.pK:
                shares = protein.buffer_forms(self.pH, species.entry.highest_charge, species.entry.pK)
                found[name] = {
                    z: self.define("form", "Share of a buffer, by charge", f, name, z) for z, f in shares.items()
                }
        return found

    def _total(self, weight: Callable[[int], float]) -> Scalar:
        terms = ((name, weight(z), share) for name, forms in self.forms.items() for z, share in forms.items())
        return sum(w * share * self.liquid.x[name] for name, w, share in terms if w) / self.liquid.molar_volume

    @intermediate("mol/L")
    def positive(self) -> Scalar:
        """Charge of the small cations"""
        return self._total(lambda z: max(z, 0))

    @intermediate("mol/L")
    def negative(self) -> Scalar:
        """Charge of the small anions"""
        return self._total(lambda z: max(-z, 0))

    @intermediate("mol/L")
    def salt(self) -> Scalar:
        """The 1:1 salt that screens as the ions do, without the proteins' counterions"""
        valence = (self._total(lambda z: z**2) + LEAST_SALT) / (self.positive + self.negative + LEAST_SALT)
        return valence * smaller(self.positive, self.negative) + LEAST_SALT

    @cached_property
    def charges(self) -> dict[str, Scalar]:
        """Of each protein."""
        given = self.mixture.colloid_charges
        return {name: self._titrated(name) if charge is None else charge for name, charge in given.items()}

    def _titrated(self, name: str) -> Scalar:
        species = self.liquid.species[name]
        sites, radius = species.titration, sphere_radius(species.volume)
        assert sites is not None

        def titrated(charge: Scalar) -> Scalar:
            return protein.titrated_charge(charge, self.pH, self.salt, radius, sites)

        return self._solve(self._unknown(name), f"Net charge of {name}, at each point", titrated, 0.0)

    def _unknown(self, name: str) -> str:
        return f"charge_of_protein_{list(self.mixture.colloid_charges).index(name) + 1}"

    @intermediate("mol/L")
    def colloid_charge(self) -> Scalar:
        """Charge of the proteins"""
        return self.liquid.total(self.charges) / self.liquid.molar_volume

    @property
    def net(self) -> Scalar:
        water = water_charge(self.pH) * self.liquid.solvent_share if self.mixture.is_buffered else 0.0
        return self.positive - self.negative + self.colloid_charge + water

    def suggest_to(self, block: Block) -> None:
        """Make these numbers the starting values of all of a block's unknowns of their kind."""
        numbers: dict[str, Any] = {self._unknown(name): charge for name, charge in self.charges.items()}
        for name, number in (numbers | {"local_pH": self.pH}).items():
            for variable in getattr(block, name, {}).values():
                variable.set_value(value(number))


def _speciate(liquid: Composition, pH: Scalar, solve: Solve, define: Intermediates) -> Speciation:
    if pH is not None or not liquid.medium.mixture.is_buffered:
        return Speciation(liquid, pH, solve, define)
    tried = []

    def neutralized(guess: Scalar) -> Scalar:
        tried.append(Speciation(liquid, guess, solve, define))
        return guess + tried[-1].net

    pH = solve("local_pH", "At each point", neutralized, NEUTRAL_PH)
    return tried[-1] if tried[-1].pH is pH else Speciation(liquid, pH, solve, define)


def _solve_in_numbers(name: str, doc: str, function: Callable[[Scalar], Scalar], start: float) -> float:
    """Each function falls as its unknown rises. A pH that no amount of titration reaches is left at an end."""
    lowest, highest = (-8.0, 22.0) if name == "local_pH" else (-300.0, 300.0)

    def excess(x: float) -> float:
        return value(function(x)) - x

    if excess(lowest) <= 0 or excess(highest) >= 0:
        return lowest if excess(lowest) <= 0 else highest
    return brentq(excess, lowest, highest, xtol=1e-10)
