"""Dimensionless pyomo.dae domains with Radau collocation."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.environ import Block, TransformationFactory, Var

from ..solver.definitions import mark_as_definition


def add_domain(block: Block, name: str, elements: int, states: Mapping[str, Sequence[Any] | None]) -> list[float]:
    """Add a domain from 0 to 1 and its states, and return its points. Call it while the block is still small.

    A state ``x``, indexed by the domain and perhaps by a list, comes with its derivative ``x_slope``. That exists at
    every point but the first.
    """
    block.add_component(name, domain := ContinuousSet(bounds=(0, 1)))
    for state, index in states.items():
        block.add_component(state, variable := Var(domain, *([index] if index else []), initialize=0.0))
        block.add_component(f"{state}_slope", DerivativeVar(variable, wrt=domain, initialize=0.0))
    TransformationFactory("dae.collocation").apply_to(block, wrt=domain, nfe=elements, ncp=3, scheme="LAGRANGE-RADAU")
    for state in states:
        mark_as_definition(block.component(f"{state}_slope_disc_eq"))
    return list(domain)
