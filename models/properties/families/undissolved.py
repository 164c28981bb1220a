"""What a liquid carries without dissolving it: fat and other solids, and minerals that are bound to its proteins."""

from collections.abc import Iterator, Mapping

from porewise.data.cases.schema.solution import Acidified, Physics
from porewise.data.cases.solutes import Solute
from porewise.data.errors import InputError
from porewise.data.library.solutes import Entry, sphere_radius
from porewise.models.physics.smooth import Scalar
from porewise.models.solver.limits import Limit

from ..composition import Composition
from ..contribution import Contribution
from ..family import SoluteFamily

DILUTE = 0.15
"""The volume fraction up to which the exponential of Einstein's law is within 10 % of that of hard spheres."""


class Suspension(Contribution):
    def _volume_fraction(self, liquid: Composition) -> Scalar:
        return self.volume(liquid) / liquid.molar_volume

    def log_relative_viscosity(self, liquid: Composition) -> Scalar:
        return 2.5 * self._volume_fraction(liquid)

    def limits(self, liquid: Composition, place: str) -> Iterator[Limit]:
        yield Limit(
            "suspension",
            self._volume_fraction(liquid),
            lambda share: (
                f"{' and '.join(self.names)} fills {100 * share:.0f} % of the volume. So thick a suspension is more "
                "viscous than the model predicts. It also forms a cake, which needs a [fouling] table."
            ),
            upper=DILUTE,
        )


class Solids(SoluteFamily):
    """Every membrane holds them. They take up volume and thicken the liquid, but form no layer."""

    def contribution(self, names: list[str], physics: Physics) -> Contribution:
        return Suspension(names)

    def check(self, names: list[str], solutes: Mapping[str, Solute], acidity: Acidified) -> None:
        if all(solute.entry.is_undissolved for solute in solutes.values()):
            raise InputError(f'feed holds only {names[0]}. Add a dissolved solute, even at zero: glucose = "0 g/L".')

    def stokes_radius(self, entry: Entry, molar_mass: Scalar, physics: Physics) -> Scalar:
        return sphere_radius(entry.molar_volume)


class BoundMinerals(SoluteFamily):
    """They have no charge and no osmotic pressure, and go wherever the proteins go."""

    def check(self, names: list[str], solutes: Mapping[str, Solute], acidity: Acidified) -> None:
        if not any(solute.entry.is_protein for solute in solutes.values()):
            raise InputError(f"feed holds {names[0]}, but no protein that could bind it.")
