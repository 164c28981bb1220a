"""Keeps a retentate exactly neutral along a domain."""

from collections.abc import Callable, Mapping

from pyomo.environ import Block, Constraint, Var

from ..physics.smooth import Scalar
from ..point import Point
from ..properties.liquid import Liquid
from ..properties.neutrality import Charges


def add_charge_drift(
    block: Block, feed: Liquid, points: Mapping[float, Point], retained: Callable[[float, str], Scalar]
) -> Callable[[float, str], Scalar]:
    """A term for the slope of the logarithm of the share of each solute that is ``retained`` at a place.

    The balances keep the charge, but their polynomials in logarithms do so only to the error of the mesh. The term
    shifts each ion's sieving by its charge times a drift of that size, which neutrality determines.
    """
    charges = Charges.of(feed)
    if not charges.of_ion:
        return lambda place, name: 0.0
    block.charge_drift = Var(list(points), initialize=0.0, doc="Undoes the mesh's error in the charge balance")
    block.neutrality = Constraint(
        list(points),
        rule=lambda _, s: charges.imbalance({n: x * retained(s, n) for n, x in charges.x.items()}, -charges.net) == 0,
        doc="No charge leaves with the permeate",
    )
    mean_sieving = {}
    for place, point in points.items():
        weights = Charges.of(point.bulk).x
        mean = sum(x * point.sieving[ion] for ion, x in weights.items()) / sum(weights.values())
        mean_sieving[place] = point.define("ion_sieving", "Mean over the ions", mean)

    def term(place: float, name: str) -> Scalar:
        if name not in charges.of_ion:
            return 0.0
        return charges.of_ion[name] * block.charge_drift[place] * points[place].sieving[name] / mean_sieving[place]

    return term
