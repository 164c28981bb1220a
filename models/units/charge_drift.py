"""Keeps a retentate exactly neutral along a domain."""

from collections.abc import Callable, Mapping

from pyomo.environ import Block, Constraint, Var

from ..physics.smooth import Scalar
from ..point import Point
from ..properties.liquid import Liquid
from ..properties.neutrality import Charges

Along = Callable[[float, str], Scalar]
"""By place and solute."""


def add_charge_drift(
    block: Block, feed: Liquid, points: Mapping[float, Point], retained: Along, washed_in: Along | None = None
) -> Along:
    """A term for the slope of the logarithm of each solute's amount.

    That amount is the share ``retained`` of the feed's, plus any mass ``washed_in``, for each mass of feed.

    The balances keep the charge, but their polynomials in logarithms do so only to the error of the mesh. The term
    shifts each ion's sieving by its charge times a drift of that size, which neutrality determines.
    """
    charges = Charges.of(feed)
    if not charges.of_ion:
        return lambda place, name: 0.0
    block.charge_drift = Var(list(points), initialize=0.0, doc="Undoes the mesh's error in the charge balance")

    def amount(place: float, name: str) -> Scalar:
        added = 0.0 if washed_in is None else washed_in(place, name) * feed.molar_mass / feed.species[name].molar_mass
        return charges.x.get(name, feed.x[name]) * retained(place, name) + added

    def neutrality(_: Block, place: float) -> Scalar:
        fixed = sum(z * amount(place, name) for name, z in charges.of_colloid.items()) - charges.net
        return charges.imbalance({ion: amount(place, ion) for ion in charges.of_ion}, fixed) == 0

    block.neutrality = Constraint(list(points), rule=neutrality, doc="No charge leaves with the permeate")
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
