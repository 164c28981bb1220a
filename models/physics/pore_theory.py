"""The extended pore model: reflection and permeability from the radius ratio q.

The factors are from Li et al., J. Membr. Sci. 258 (2005) 8, Eqs. 13 to 18. How they combine is a reconstruction from
that paper's abstract and its named special cases, since only its first pages were available.
"""

from dataclasses import dataclass

from .smooth import Scalar, polynomial


def wall_factors(q: Scalar) -> tuple[Scalar, Scalar]:
    """Haberman and Sayre's f and g."""
    below = 1 - 0.75857 * q**5
    f = polynomial((1, -2.105, 0, 2.0865, 0, -1.7068, 0.72603), q) / below
    return f, (1 - 2 / 3 * q**2 - 0.20217 * q**5) / below


@dataclass(frozen=True)
class Effects:
    steric_hindrance: bool = True
    wall_friction: bool = True
    pressure_gradient: bool = True

    def reflection(self, q: Scalar) -> Scalar:
        f, g = wall_factors(q) if self.wall_friction else (1, 1)
        steric = (1 - q) ** 2 * (1 + 2 * q - q**2) if self.steric_hindrance else 1
        return 1 - steric * (g + 16 / 9 * q**2 * f if self.pressure_gradient else g)

    def relative_diffusivity(self, q: Scalar) -> Scalar:
        """The solute permeability over D Ak/dx."""
        return (wall_factors(q)[0] if self.wall_friction else 1) * ((1 - q) ** 2 if self.steric_hindrance else 1)


def thickness_over_porosity(resistance: Scalar, pore_radius: Scalar) -> Scalar:
    """Hagen and Poiseuille's law (Nguyen et al. 2020, Eq. 24)."""
    return resistance * pore_radius**2 / 8


def resistance(thickness: Scalar, pore_radius: Scalar) -> Scalar:
    """The same law, from the thickness over the porosity."""
    return thickness / thickness_over_porosity(1.0, pore_radius)
