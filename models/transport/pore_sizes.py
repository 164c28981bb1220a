"""The pore sizes of a membrane, and how each size hinders each solute. None of it depends on the liquid."""

import math
from dataclasses import dataclass

import numpy as np
from pyomo.environ import value

from ..physics import hindrance, partition, pores
from ..physics.smooth import Scalar
from ..properties.species import Species
from ..settings import Keeper
from .point import Setup

SCORES = -4.0, 5.0
"""The mesh, in standard scores of the flow-weighted log radius. It leans to the wide pores, which flow the longest."""


@dataclass(frozen=True)
class Hindrance:
    """One solute in one pore. ``flow_per_pressure`` times the effective pressure is u dz / (Kd D)."""

    steric: Scalar
    convective: Scalar
    flow_per_pressure: Scalar


@dataclass(frozen=True)
class PoreSize:
    """``weight`` is the density, over the score, of the flow of pure water, up to a common factor."""

    radius: Scalar
    weight: Scalar
    hindrance: dict[str, Hindrance]


def steric_partition(species: Species, shape: str, radius: Scalar, keep: Keeper) -> Scalar:
    """The share of a pore that a molecule of one of the three shapes can reach."""
    if shape == "capsule" and species.half_length is not species.cap_radius:
        cap_gap = keep(partition.clearance(species.cap_radius, radius))
        room = keep(partition.rod_room(cap_gap, species.half_length - species.cap_radius, radius))
        return partition.capsule_partition(cap_gap, room)
    size = species.stokes_radius if shape == "sphere" else species.mean_radius
    return partition.sphere_partition(partition.clearance(size, radius))


class PoreSizes:
    """The nodes move with the mean and the standard deviation, so that both can be variables."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._keep = setup, setup.medium.keep
        self.mean, deviation = setup.membrane.pore_radius, setup.membrane.pore_radius_std
        self.is_single = value(deviation) < 1e-7 * value(self.mean)
        self.variance = 0.0 if self.is_single else self._keep(pores.log_variance(self.mean, deviation))
        scores = [0.0] if self.is_single else np.linspace(*SCORES, setup.numerics.pores).tolist()
        self.by_score = {score: self._size_at(score) for score in scores}

    def _size_at(self, score: float) -> PoreSize:
        radius = self.mean if self.is_single else self._keep(pores.radius_at(score, self.mean, self.variance))
        normal = 1.0 if self.is_single else math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        solutes = {name: self._hindrance(name, species, radius) for name, species in self._setup.medium.species.items()}
        return PoreSize(radius, self._keep(normal / pores.relative_viscosity(radius)), solutes)

    def _hindrance(self, name: str, species: Species, radius: Scalar) -> Hindrance:
        keep, medium, shape = self._keep, self._setup.medium, self._setup.membrane.shape
        stokes_gap = keep(partition.clearance(species.stokes_radius, radius))
        slenderness = 1.0 if shape == "sphere" else value(species.half_length / species.cap_radius)
        convective = 1.0
        if slenderness <= hindrance.ELONGATED:
            gap = stokes_gap if shape == "sphere" else keep(partition.clearance(species.mean_radius, radius))
            convective = keep(hindrance.convective(gap))
        steric = steric_partition(species, shape, radius, keep)
        # The pore's viscosity slows flow and diffusion alike, and cancels.
        friction = self._setup.shared(
            ("friction", name), lambda: keep(8 * medium.water_viscosity * medium.diffusivity[name])
        )
        return Hindrance(keep(steric), convective, keep(radius**2 / (friction * hindrance.diffusive(stokes_gap))))
