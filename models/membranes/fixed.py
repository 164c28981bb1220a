"""A given real rejection for each solute."""

from ..physics.smooth import Scalar
from .law import MembraneLaw


class Fixed(MembraneLaw):
    def passage(self, solute: str) -> Scalar:
        return 1 - self.membrane.rejection[solute]
