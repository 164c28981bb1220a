"""Lets long work say what it is doing, to whoever has asked."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

REPEAT_SECONDS = 1.0


@dataclass
class _Listener:
    progress: Callable[[str], None]
    stage: str = ""
    told: float = 0.0


_LISTENER: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(progress: Callable[[str], None] | None) -> Iterator[None]:
    """``progress`` gets the name of each stage of the work inside, and again every second while that lasts."""
    before = _LISTENER.set(None if progress is None else _Listener(progress))
    try:
        yield
    finally:
        _LISTENER.reset(before)


def report(stage: str | None = None) -> None:
    """Say that a stage begins; or, without one, that the present stage goes on."""
    if (listener := _LISTENER.get()) is None:
        return
    if stage not in (None, listener.stage) or time.monotonic() - listener.told > REPEAT_SECONDS:
        listener.stage, listener.told = stage or listener.stage, time.monotonic()
        listener.progress(listener.stage)
