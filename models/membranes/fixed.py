"""A given real rejection for each solute. Beside a protein, an ion or a buffer without one passes freely."""

from collections.abc import Iterator
from functools import partial

from pyomo.environ import exp

from porewise.data.cases.components import table_entry
from porewise.data.cases.schema.membrane import FixedMembrane

from ..physics.smooth import Scalar
from ..properties.species import first_given
from ..solver.limits import Limit
from .law import MembraneLaw

NOTABLE_LEAK = 0.05
"""By so much, a protein's observed rejection may fall short of the given one without a warning. A judgement."""


def _leak(name: str, passage: float) -> str:
    return (
        f"membrane.rejection holds at the membrane, where {name} is far more concentrated than in the feed. Against "
        f"the feed, its rejection falls to {100 * (1 - passage):.2g} %. If you gave a rejection that was measured "
        "against the feed, give a higher one, or fit it."
    )


class Fixed(MembraneLaw[FixedMembrane]):
    def passage(self, solute: str) -> Scalar:
        return 1 - first_given(table_entry(self.membrane.rejection, solute, self.solutes), 0.0)

    def limits(self) -> Iterator[Limit]:
        yield from super().limits()
        for name in self.solutes:
            if self.medium.species[name].entry.is_protein:
                observed = self.passage(name) * exp(self.point.block.log_polarization[name])
                yield Limit(
                    "leak", observed - self.passage(name), partial(_leak, name), upper=NOTABLE_LEAK, shown=observed
                )
