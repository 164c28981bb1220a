"""Warnings for a retentate's pH, and for one in which proteins are concentrated."""

from collections.abc import Iterable, Iterator

from ..solver.limits import Limit
from .families.proteins import ProteinSolution
from .liquid import Liquid
from .speciation import Speciation
from .species import PROTEIN_WITH_LUMPED_SALT

NOTABLE_EXCLUSION = 0.05
LEAST_CAPACITY = 0.5
"""In mol/m3 for each unit of pH: about that of 1 mmol/L of a buffer at its pK. A judgement."""


def _unbuffered(capacity: float) -> str:
    return (
        f"The retentate is hardly buffered: {capacity:.2g} mmol/L of acid would move its pH by a unit. So retentate_pH "
        "is not reliable. Traces of CO2 would move it, and a protein with a fixed charge does not buffer in this model."
    )


def _neglected_exclusion(fraction: float) -> str:
    return (
        f"The protein fills {100 * fraction:.0f} % of the volume, but the model with a lumped salt ignores that small "
        "solutes have less room beside it. Name the salt's ions in the feed."
    )


def retentate_limits(retentate: Liquid, outlets: Iterable[Liquid]) -> Iterator[Limit]:
    """``outlets`` are the liquids at the end of each stage."""
    mixture = retentate.medium.mixture
    if PROTEIN_WITH_LUMPED_SALT in mixture.traits and mixture.physics.salts != "lumped":
        for liquid in outlets:
            fraction = ProteinSolution.of(liquid).volume_fraction
            yield Limit("exclusion", fraction, _neglected_exclusion, upper=NOTABLE_EXCLUSION)
    if mixture.is_buffered:
        yield Limit("buffer left", Speciation.of(retentate).capacity, _unbuffered, lower=LEAST_CAPACITY)
