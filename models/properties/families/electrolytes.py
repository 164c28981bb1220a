"""Ions, weak acids and bases, and the salts that are made of them, with or without a protein beside them.

A salt that is carried whole still has its ions' properties. A weak acid is the total of its forms.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from pyomo.environ import Expr_if, exp, sqrt

from porewise.data.cases.schema.solution import Acidified, Physics, SoluteSettings
from porewise.data.cases.solutes import Solute
from porewise.data.errors import InputError
from porewise.data.library.solutes import WATER_MOLAR_MASS, Entry, entries
from porewise.models.physics import electrolytes
from porewise.models.physics.electrolytes import LEAST_STRENGTH
from porewise.models.physics.smooth import Scalar, smaller
from porewise.models.solver.limits import Limit

from ..composition import Composition
from ..contribution import Contribution
from ..family import SoluteFamily, radius_from
from ..ion_activity import IonActivity, PairRange, ion_counts, pairs_in
from ..ranges import temperature_limit
from ..speciation import Speciation
from ..species import CHARGE, Species, first_given
from .salts import Salts

HIGHEST_STRENGTH = {"pitzer": 6.0, "davies": 0.5, "ideal": 0.01}
"""In mol/kg: the usual ranges of the three laws."""

HIGHEST_VISCOUS_STRENGTH = 4.0
TESTED_CELSIUS = 5.0, 60.0
"""Where the laws were compared with PHREEQC. It counts for more than ``NOTABLE_STRENGTH``."""

NOTABLE_STRENGTH = 0.1

BUFFERS_CELSIUS = 4.0, 50.0
"""Up to here a phosphate buffer's pH is within 0.1 of PHREEQC's."""

FAR_FROM_25, NOTABLE_MOLALITY = 10.001, 0.5
"""In K and in mol/kg. Within either, a salt's constants at 25 degC serve. Both are judgements."""


def _salt(tested: PairRange, place: str, molality: float) -> str:
    return f"The {tested.pair.cation}-{tested.pair.anion} salt {place}, at {molality:.2g} mol/kg,"


def _held_at_25(tested: PairRange, place: str, molality: float) -> str:
    salt = _salt(tested, place, molality)
    return f"{salt} has constants for Pitzer's equations only at 25 degC, and this temperature is far from that."


def _beyond_pair(tested: PairRange, place: str, molality: float) -> str:
    salt = _salt(tested, place, molality)
    if tested.is_borrowed:
        return f"{salt} has no constants of its own for Pitzer's equations. It borrows those of a similar salt."
    return f"{salt} is beyond the {tested.highest:g} mol/kg up to which its Pitzer constants were fitted."


class IonicSolution(Contribution):
    """The ions are dissolved in the water that no other solute binds."""

    follows_hydration_law = False
    citation = (
        "Salt solutions: Pitzer, J. Phys. Chem. 77 (1973) 268, with the constants of May et al., J. Chem. Eng. Data 56 "
        "(2011) 5066, and of Appelo, Appl. Geochem. 55 (2015) 62; or Davies (1962)"
    )

    def activity(self, liquid: Composition) -> IonActivity:
        return IonActivity.of(liquid)

    def _by_molality(self, liquid: Composition, constant: Callable[[Entry], float]) -> Scalar:
        """The sum over the ions of a constant times the molality. A weak acid counts as the ion of its name."""
        per_solute = {}
        for name in self.names:
            entry = liquid.species[name].entry
            ions = [(entry, 1)] if entry.is_electrolyte else [(entries()[ion], n) for ion, n in entry.ions.items()]
            per_solute[name] = sum(count * constant(ion) for ion, count in ions)
        return liquid.total(per_solute) / (WATER_MOLAR_MASS * liquid.free_water)

    def _root_strength(self, liquid: Composition) -> Scalar:
        """For the volume and the viscosity. The forms of an acid follow from concentrations, and so from the volume."""

        def define() -> Scalar:
            root = sqrt(self._by_molality(liquid, lambda ion: ion.charge**2 / 2) + LEAST_STRENGTH)
            return liquid.define("nominal_root_strength", "Root of the ionic strength in mol/kg, by name", root)

        return liquid.shared((self, "strength"), define)

    def volume(self, liquid: Composition) -> Scalar:
        crowding = electrolytes.crowding_volume(self._root_strength(liquid))
        return super().volume(liquid) + WATER_MOLAR_MASS * liquid.free_water * crowding

    def osmotic_pressure(self, liquid: Composition) -> Scalar:
        return liquid.medium.RT * liquid.medium.water_density * self.activity(liquid).osmolality

    def partial_osmotic_pressure(self, liquid: Composition, name: str) -> Scalar:
        weights = {
            solute: species.particles * (self.osmotic_coefficient(liquid) if solute in self.names else 1.0)
            for solute, species in liquid.species.items()
            if not species.entry.is_protein
        }
        return liquid.small_solutes_pressure * weights[name] * liquid.x[name] / (liquid.total(weights) + 1e-30)

    def osmotic_coefficient(self, liquid: Composition) -> Scalar:
        return self.activity(liquid).osmotic_coefficient

    def _mean_coefficient(self, liquid: Composition, name: str) -> Scalar:
        logs, counts = self.activity(liquid).log_coefficients, ion_counts(liquid, name)
        return exp(sum(count * logs[ion] for ion, count in counts.items()) / liquid.species[name].particles)

    def excess_activity(self, liquid: Composition, name: str) -> Scalar:
        """The hydration law counts ions as water. So the neutral solutes dilute them as they dilute the free water."""
        ions = liquid.total({ion: liquid.species[ion].particles for ion in self.names})
        return self._mean_coefficient(liquid, name) * (1 + ions / liquid.free_water)

    def log_relative_viscosity(self, liquid: Composition) -> Scalar:
        """Jones and Dole's law, in the logarithm, which carries it to strong solutions."""
        sizes = self._by_molality(liquid, lambda ion: 1e3 * ion.jones_dole)
        return electrolytes.ATMOSPHERE_DRAG * (self._root_strength(liquid) - LEAST_STRENGTH**0.5) + sizes

    def limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        activity = self.activity(liquid)
        law, strength = activity.law, activity.root_strength**2
        advice = "" if law == "pitzer" else ' Leave physics.activity at "pitzer".'
        yield Limit(
            "ionic strength",
            strength,
            lambda amount: (
                f'The ionic strength {place}, {amount:.3g} mol/kg, is beyond the range of the activity law "{law}", '
                f"{HIGHEST_STRENGTH[law]:g} mol/kg.{advice}"
            ),
            upper=HIGHEST_STRENGTH[law],
        )
        celsius = Expr_if(strength >= NOTABLE_STRENGTH, liquid.medium.celsius, sum(TESTED_CELSIUS) / 2)
        yield temperature_limit(celsius, "salt laws'", *TESTED_CELSIUS)
        if liquid.medium.mixture.is_buffered:
            yield temperature_limit(liquid.medium.celsius, "buffer laws'", *BUFFERS_CELSIUS)
        for amount in pairs_in(liquid.medium) if law == "pitzer" else ():
            cation, anion = amount.pair.cation, amount.pair.anion
            valences = activity.ions[cation].charge, -activity.ions[anion].charge
            common = math.gcd(*valences)
            plus, minus = (
                activity.molality[cation] * common / valences[1],
                activity.molality[anion] * common / valences[0],
            )
            salt = smaller(plus, minus)
            yield Limit(f"{cation} {anion}", salt, partial(_beyond_pair, amount, place), upper=amount.highest)
            if not amount.follows_temperature:
                away = Expr_if(abs(liquid.medium.celsius - 25) >= FAR_FROM_25, salt, 0.0)
                yield Limit(f"warm {cation} {anion}", away, partial(_held_at_25, amount, place), upper=NOTABLE_MOLALITY)

    def viscosity_limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        yield Limit(
            "brine viscosity",
            self._root_strength(liquid) ** 2,
            lambda amount: (
                f"The ionic strength {place}, {amount:.2g} mol/kg, is beyond the range of the viscosity's law."
            ),
            upper=HIGHEST_VISCOUS_STRENGTH,
        )

    def summary(self, liquid: Composition) -> dict[str, Scalar | dict[str, Scalar]]:
        activity = self.activity(liquid)
        coefficients = {ion: exp(log_coefficient) for ion, log_coefficient in activity.log_coefficients.items()}
        return {
            "ionic_strength": activity.ionic_strength,
            "osmotic_coefficient": activity.osmotic_coefficient,
            "molal_activity_coefficient": {n: self._mean_coefficient(liquid, n) for n in self.names} | coefficients,
        } | ({} if (pH := Speciation.of(liquid).pH) is None else {"pH": pH})


class Electrolytes(Salts):
    options = ("activity",)
    binds_solvent = False

    def contribution(self, names: list[str], physics: Physics) -> Contribution:
        return IonicSolution(names)

    def adapt(self, entry: Entry, solutes: Mapping[str, Solute], physics: Physics, acidity: Acidified) -> Entry:
        """Without a pH, an ion stays as it is named."""
        if entry.charge and acidity.pH is None:
            return replace(entry, pK=[])
        return entry.as_ideal_salt() if entry.is_salt_of_ions and physics.salts == "lumped" else entry

    def check(self, names: list[str], solutes: Mapping[str, Solute], acidity: Acidified) -> None:
        ions = [name for name in names if solutes[name].entry.is_electrolyte]
        if ions and (salts := [name for name in names if name not in ions]):
            raise InputError(f"solutes holds ions beside the salt {salts[0]}. List that salt's ions instead.")
        for name in ions if acidity.pH is None else ():
            if not solutes[name].is_ion or solutes[name].given.pK is not None:
                raise InputError(f"feed.pH is missing. It sets the shares of the acid and the base in {name}.")
        has_acid = acidity.pH is not None and any(solutes[name].entry.pK for name in ions)
        has_other_charge = has_acid or any(solute.is_charged_protein for solute in solutes.values())
        if len({solutes[name].entry.charge > 0 for name in ions}) == 1 and not has_other_charge:
            raise InputError(f"solutes holds only ions of one sign, {', '.join(ions)}, which cannot be neutral.")

    def stokes_radius(self, entry: Entry, molar_mass: Scalar, physics: Physics) -> Scalar:
        if entry.charge:
            return radius_from(entry.diffusivity)
        return (SoluteFamily if entry.pK else Salts).stokes_radius(self, entry, molar_mass, physics)

    def is_sized_by_volume(self, given: SoluteSettings) -> bool:
        return False

    def species(self, entry: Entry, given: SoluteSettings, physics: Physics) -> Species:
        species = super().species(entry, given, physics)
        if not entry.is_electrolyte:  # Its highest mass fraction is that of the ideal salt.
            return replace(species, entry=replace(entry, max_mass_fraction=None))
        return replace(
            species,
            traits=frozenset({CHARGE}),
            charge=0 if entry.pK else entry.charge,
            particles=1.0,
            volume=first_given(given.molar_volume, entry.molar_volume) if entry.charge else species.volume,
            diffusing_radius=None if given.diffusivity is None else radius_from(given.diffusivity),
        )
