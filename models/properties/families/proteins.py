"""A protein as a charged hard sphere in salt water (Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111)."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from pyomo.environ import log, value

from porewise.data.cases.schema.solution import Acidified, Physics, SoluteSettings
from porewise.data.cases.solutes import Solute, titration_of
from porewise.data.errors import InputError
from porewise.data.library.solutes import Entry, entries, sphere_radius
from porewise.models.intermediates import intermediate
from porewise.models.physics import protein
from porewise.models.physics.smooth import Scalar
from porewise.models.solver.limits import Limit

from ..composition import Composition
from ..contribution import Contribution
from ..family import SoluteFamily
from ..ranges import temperature_limit
from ..species import GEL

NATIVE_CELSIUS = 5.0, 50.0
"""Above this, proteins begin to unfold and aggregate. A judgement."""

DILUTE = 0.06
"""The volume fraction up to which proteins thicken water much as hard spheres do. A judgement."""


class ProteinSolution:
    """A liquid as its protein sees it. The protein has counterions of its own, beside the added salt."""

    def __init__(self, liquid: Composition) -> None:
        self.liquid, self.medium, self.define = liquid, liquid.medium, liquid.define
        self.name = next(name for name, species in liquid.species.items() if GEL in species.traits)
        self.salt_name = next(name for name, species in liquid.species.items() if species.ion_radii)
        self.species = liquid.species[self.name]

    @classmethod
    def of(cls, liquid: Composition) -> "ProteinSolution":
        return liquid.shared("protein", lambda: cls(liquid))

    @intermediate("mol/L")
    def salt(self) -> Scalar:
        """Concentration of the added salt"""
        return self.liquid.concentration(self.salt_name)

    @intermediate()
    def volume_fraction(self) -> Scalar:
        """Volume fraction of the hydrated protein"""
        return self.liquid.concentration(self.name) * self.species.volume

    @cached_property
    def charge(self) -> Scalar:
        """At and behind a membrane the protein keeps the charge that it has in the bulk, as in the paper."""
        acidity, sites = self.medium.mixture.acidity, self.species.titration
        if acidity.protein_charge is not None or sites is None:
            return acidity.protein_charge
        if self.liquid.bulk is not self.liquid:
            return self.of(self.liquid.bulk).charge
        radius = sphere_radius(self.species.volume)

        def titrated(charge: Scalar) -> Scalar:
            return protein.titrated_charge(charge, acidity.pH, self.salt, radius, sites)

        return self.define.implicit("protein_charge", "Net charge of the protein, at each point", titrated, 0.0)

    def osmotic_pressure_at(self, fraction: Scalar) -> Scalar:
        """The protein's, at a volume fraction, against this liquid's salt water."""
        in_free_water = self.medium.mixture.physics.donnan_basis == "free_water"
        particles = protein.colloid_concentration(fraction, self.species.volume, self.charge, self.salt, in_free_water)
        return self.medium.RT * particles


class HardSpheres(Contribution):
    follows_hydration_law = False

    def osmotic_pressure(self, liquid: Composition) -> Scalar:
        solution = ProteinSolution.of(liquid)
        return solution.osmotic_pressure_at(solution.volume_fraction)

    def partial_osmotic_pressure(self, liquid: Composition, name: str) -> Scalar:
        return self.osmotic_pressure(liquid)

    def log_relative_viscosity(self, liquid: Composition) -> Scalar:
        return log(protein.relative_viscosity(ProteinSolution.of(liquid).volume_fraction))

    def limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        solution, acidity = ProteinSolution.of(liquid), liquid.medium.mixture.acidity
        yield temperature_limit(liquid.medium.celsius, "protein laws'", *NATIVE_CELSIUS)
        yield Limit(
            "gel",
            solution.volume_fraction / solution.species.gel_fraction,
            lambda fraction: (
                f"The protein's volume fraction {place}, {fraction:.3g}, is past the gel's. This model has no gel: "
                'use polarization = "maxwell_stefan" with a retentive membrane.'
            ),
            upper=1 + 1e-6,
            shown=solution.volume_fraction,
        )
        if (sites := solution.species.titration) and acidity.protein_charge is None:
            lowest, highest = sites.lowest_pH, sites.highest_pH
            words = f"is outside the charge model's range of {lowest:g} to {highest:g}"
            yield Limit("pH", acidity.pH, lambda pH: f"pH {pH:g} {words}", lowest, highest, fatal=True)

    def viscosity_limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        yield Limit(
            "protein viscosity",
            ProteinSolution.of(liquid).volume_fraction,
            lambda fraction: (
                f"The protein's volume fraction {place} is {fraction:.2g}. Its viscosity is that of hard spheres, "
                "which no measurement here supports; real proteins can be many times as viscous."
            ),
            upper=DILUTE,
        )

    def summary(self, liquid: Composition) -> dict[str, Scalar]:
        solution = ProteinSolution.of(liquid)
        return {
            "protein_charge": solution.charge,
            "volume_fraction": solution.volume_fraction,
            "colloid_osmotic_pressure": self.osmotic_pressure(liquid),
        }

    def check_feed(self, liquid: Composition, key: str) -> None:
        solution = ProteinSolution.of(liquid)
        for name in (solution.name, solution.salt_name):
            if value(liquid.x[name]) == 0:
                raise InputError(
                    f"feed has zero {name}, but the protein model needs some: its film and its Donnan balance are "
                    'undefined without protein and salt. Give a trace, like "0.1 g/L".'
                )
        species = solution.species
        if value(solution.volume_fraction) >= value(species.gel_fraction):
            gel = value(species.gel_fraction * species.molar_mass / species.volume)
            raise InputError(
                f"{key} puts {solution.name} at or above its gel concentration, {gel:.3g} g/L. A gel does not flow."
            )


class BetweenProteins(Contribution):
    """Small solutes as the paper has them: ideal per volume, and as mobile as in water."""

    follows_hydration_law = False

    def __init__(self, alone: Contribution) -> None:
        super().__init__(alone.names)
        self._alone = alone

    def osmotic_pressure(self, liquid: Composition) -> Scalar:
        return sum(self.partial_osmotic_pressure(liquid, name) for name in self.names)

    def partial_osmotic_pressure(self, liquid: Composition, name: str) -> Scalar:
        return liquid.medium.RT * liquid.species[name].particles * liquid.concentration(name)

    def volume(self, liquid: Composition) -> Scalar:
        return self._alone.volume(liquid)

    def log_relative_viscosity(self, liquid: Composition) -> Scalar:
        return self._alone.log_relative_viscosity(liquid)

    def heat_capacity(self, liquid: Composition) -> Scalar:
        return self._alone.heat_capacity(liquid)

    def limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        return self._alone.limits(liquid, place)


class Proteins(SoluteFamily):
    traits = frozenset({GEL})
    options = ("donnan_basis",)
    binds_solvent = False

    def contribution(self, names: list[str], physics: Physics) -> Contribution:
        return HardSpheres(names)

    def beside(self, other: Contribution) -> Contribution:
        return BetweenProteins(other)

    def adapt(self, entry: Entry, physics: Physics) -> Entry:
        return entry.as_ideal_salt() if entry.is_salt_of_ions else entry

    def is_sized_by_volume(self, given: SoluteSettings) -> bool:
        return True

    def check(self, names: list[str], solutes: Mapping[str, Solute], acidity: Acidified) -> None:
        """A protein needs a salt and a charge."""
        salts = [name for name, solute in solutes.items() if solute.entry.ion_diffusivities]
        for name, solute in solutes.items():
            if solute.is_ion or any(entries()[ion].charge ** 2 > 1 for ion in solute.ions):
                raise InputError(
                    f"feed holds {name} beside a protein, but the protein model takes only a whole salt of two "
                    "monovalent ions, such as NaCl, and a membrane law that is not for ions."
                )
        if len(names) > 1 or len(salts) != 1:
            raise InputError(
                f"feed holds {', '.join(solutes)}, but the protein model takes one protein and one salt. "
                "Without salt nothing screens the protein's charge, and the Donnan balance is undefined."
            )
        if acidity.protein_charge is not None:
            return
        (name,) = names
        sites = titration_of(solutes[name].entry, solutes[name].given)
        if sites is None:
            raise InputError(f"feed.protein_charge is missing. Give it, or a table [solutes.{name}.titration].")
        if acidity.pH is None:
            raise InputError("feed.pH is missing. Give it, or else feed.protein_charge.")
        if not sites.lowest_pH <= acidity.pH <= sites.highest_pH:
            raise InputError(
                f"feed.pH is {acidity.pH:g}, outside the range of {name}'s charge model, {sites.lowest_pH:g} to "
                f"{sites.highest_pH:g}. Give feed.protein_charge instead."
            )
