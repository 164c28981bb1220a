"""No polarization: the membrane sees the bulk."""

from pyomo.environ import Constraint

from ..point import Film
from ..properties.species import CHARGE, GEL


class NoFilm(Film):
    carries = frozenset({GEL, CHARGE})

    def build(self) -> None:
        polarization = self.point.block.log_polarization
        self.block.no_polarization = Constraint(
            self.solutes, rule=lambda _, name: polarization[name] == 0, doc="The wall is like the bulk"
        )
