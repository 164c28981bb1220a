"""Progress reports of a fit."""

from collections.abc import Callable


class Stages:
    """Tells a fit's caller how the work goes on."""

    def __init__(self, progress: Callable[[str], None] | None, experiments: int) -> None:
        self._progress, self._experiments = progress, f"{experiments} experiment{'s' * (experiments != 1)}"
        self._stage, self._solves = "", 0

    def begin(self, stage: str) -> None:
        self._stage = stage
        self.advance(0)

    def advance(self, solves: int = 1) -> None:
        self._solves += solves
        if self._progress:
            self._progress(f"{self._stage} {self._experiments}: {self._solves} solves so far")
