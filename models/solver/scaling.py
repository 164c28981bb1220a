"""Scales for a compiled program: from the model's suffixes, or from its current values."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.base.suffix import SuffixFinder
from pyomo.environ import units

from .functions import Vector
from .program import Program


@dataclass(frozen=True)
class Scales:
    """The solver sees ``x / variables``, ``g * constraints`` and ``f * objective``."""

    variables: Vector
    constraints: Vector
    objective: float = 1.0


def scales_from_suffixes(program: Program) -> Scales:
    """Honour ``scaling_factor`` suffixes, on any block."""
    finder = SuffixFinder("scaling_factor", default=1.0)

    def factors(parts: list[Any]) -> Vector:
        found = np.array([float(finder.find(part)) for part in parts])
        for part, factor in zip(parts, found):
            if not 0 < factor < np.inf:
                raise ValueError(f"The scaling factor of {part.name} is {factor}; it must be positive and finite.")
        return found

    objective = 1.0 if program.objective is None else factors([program.objective])[0]
    return Scales(1 / factors(program.variables), factors(program.constraints), objective)


def magnitudes(variables: list[Any], values: Vector) -> Vector:
    """Typical sizes: at least 1 for a pure number; otherwise the value, or a share of its largest sibling's."""
    families = defaultdict(list)
    for index, variable in enumerate(variables):
        families[id(variable.parent_component())].append(index)
    sizes = np.abs(values)
    for members in families.values():
        unit = variables[members[0]].get_units()
        is_number = unit is None or unit is units.dimensionless
        sizes[members] = np.maximum(sizes[members], 1.0 if is_number else 1e-3 * sizes[members].max() or 1.0)
    return sizes


def scales_at(program: Program, z: Vector, least: Vector | float = 0.0) -> Scales:
    """Scale variables by their sizes at ``z``, and each row so that its largest derivative there is 1."""
    sizes = np.maximum(magnitudes(program.variables, z[: program.size]), least)
    rows, columns = program.jacobian.positions
    largest = np.zeros(len(program.constraints))
    np.fmax.at(largest, rows, np.abs(program.jacobian(z)) * sizes[columns])
    return Scales(sizes, 1 / np.where((largest > 0) & np.isfinite(largest), largest, 1.0))


def loose_bounds(program: Program, z: Vector, scales: Scales) -> tuple[Vector, Vector]:
    """The variables' bounds, but for those that a solution sits on, as an absent solute's flow does.

    The equations hold such a variable there, which leaves an interior-point method no interior.
    """
    lower, upper = program.variable_bounds()
    x, near = z[: program.size], 1e-12 * scales.variables
    return np.where(x - lower < near, -np.inf, lower), np.where(upper - x < near, np.inf, upper)
