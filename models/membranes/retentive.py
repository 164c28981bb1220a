"""A membrane that holds the protein and passes everything else."""

from ..physics.smooth import Scalar
from ..point import Summary
from ..properties.families.proteins import ProteinSolution
from ..properties.species import GEL
from .law import MembraneLaw


class Retentive(MembraneLaw):
    needs = frozenset({GEL})

    def passage(self, solute: str) -> Scalar:
        return 0.0 if solute == ProteinSolution.of(self.point.bulk).name else 1.0

    def summary(self) -> Summary:
        bulk, protein = self.point.bulk, ProteinSolution.of(self.point.bulk)
        return {
            "protein_charge": protein.charge,
            "protein_throughput": self.point.flux * bulk.density * bulk.mass_fraction(protein.name),
            "wall_volume_fraction": ProteinSolution.of(self.point.wall).volume_fraction,
        }
