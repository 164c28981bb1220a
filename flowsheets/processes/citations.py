"""The sources of the laws that a flowsheet uses."""

from collections.abc import Sequence

from porewise.data.cases.case import Case
from porewise.models.properties.liquid import Liquid
from porewise.models.units.base import MembraneUnitData

PROPERTY_CITATIONS = {
    "published": "Published property laws: Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161; "
    "Nguyen et al., J. Membr. Sci. 601 (2020) 117907",
    "calibrated": "Properties calibrated on the CRC Handbook, 102nd edition, and on Scatchard et al. (1938)",
}
BLOCKING_CITATION = (
    "Blocking laws: Hermia, Trans. Inst. Chem. Eng. 60 (1982) 183; Field et al., J. Membr. Sci. 100 (1995) 259"
)
GEL_CITATION = "Resistance of a gel: Carman, Trans. Inst. Chem. Eng. 15 (1937) 150"


def citations_for(case: Case, units: Sequence[MembraneUnitData], feed: Liquid) -> list[str]:
    """Those of the membrane laws and films, the properties and the fouling, each once."""
    found = [submodel.citation for unit in units for submodel in (unit.setup.law, unit.setup.film)]
    found.append(PROPERTY_CITATIONS[case.physics.properties])
    found += [contribution.citation for contribution in feed.contributions]
    if case.fouling:
        found.append(GEL_CITATION if case.fouling.is_gel else BLOCKING_CITATION)
    return list(dict.fromkeys(filter(None, found)))
