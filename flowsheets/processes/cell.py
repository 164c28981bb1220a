"""A test cell."""

from porewise.models import MembraneCell
from porewise.models.properties.liquid import Liquid

from .base import Flowsheet


class CellFlowsheet(Flowsheet):
    def _build(self) -> None:
        self._add_feed(self._add_unit(MembraneCell, points=1).states["inlet"])

    def outlet(self, name: str) -> Liquid:
        return self.units[0].points[0].side(name)
