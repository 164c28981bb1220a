"""The classic film: each solute on its own, with a constant Fick diffusivity."""

from pyomo.environ import Constraint, log

from ..physics import mass_transfer
from ..physics.smooth import Scalar
from ..point.point import Profiles
from ..properties.species import PROTEIN_WITH_LUMPED_SALT
from .stagnant_layer import StagnantLayer


def over_wall(film: StagnantLayer, name: str, depth: float = 1.0) -> Scalar:
    """A solute's concentration over that at the wall, at a share of the way to the bulk."""
    peclet = depth * film.setup.ramp.polarization * film.point.flux / film.coefficient(name)
    return mass_transfer.bulk_over_wall(film.point.real_passage(name), peclet)


class ClassicFilm(StagnantLayer):
    citation = "Film model; in a spacer, with the relation of Schock and Miquel, Desalination 64 (1987) 339"
    carries = frozenset({PROTEIN_WITH_LUMPED_SALT})
    profile_tables = ("film",)

    def build(self) -> None:
        point = self.point
        self.block.film_balance = Constraint(
            self.solutes,
            rule=lambda _, n: point.block.log_polarization[n] + log(over_wall(self, n)) == point.dilation,
            doc="Convection to the wall equals diffusion back plus permeation",
        )

    def profiles(self) -> Profiles:
        wall = self.point.wall
        return {
            "film": [
                {
                    "solute": name,
                    "distance": step / 20 * self.thickness(name),
                    "concentration": wall.mass_fraction(name) * wall.density * over_wall(self, name, step / 20),
                }
                for name in self.solutes
                for step in range(21)
            ]
        }
