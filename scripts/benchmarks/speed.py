"""The compiled NLP against the papers' nested method, in one run."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from porewise.flowsheets import optimize, sweep

from . import nested

SWEPT, NESTED = 2000, 8


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest time, and the outcome."""
    times = []
    for _ in range(repeats):
        started, outcome = time.perf_counter(), work()
        times.append(time.perf_counter() - started)
    return min(times), outcome


def run() -> None:
    ours, swept = timed(lambda: sweep("fos", {"feed.mass_fraction": f"0.05:0.35:{SWEPT}"}), repeats=1)
    picked = [swept["points"][index] for index in np.linspace(0, SWEPT - 1, NESTED, dtype=int)]
    theirs, solutions = timed(lambda: [nested.solve(point["inputs"]["feed.mass_fraction"], 2e6) for point in picked])
    gap = max(abs(point["result"]["flux"] / solution.flux - 1) for point, solution in zip(picked, solutions))
    ours, theirs = ours / SWEPT, theirs / NESTED
    print(f"A sweep point: {1e3 * ours:.2f} ms; nested {1e3 * theirs:.0f} ms; ratio {theirs / ours:.0f}")
    print(f"  The fluxes differ by {100 * gap:.3f} % at most.")
    (ours, best), (theirs, fraction) = timed(lambda: optimize("fos")), timed(nested.best_mass_fraction)
    print(f"The best feed, compiling included: {ours:.2f} s; nested {theirs:.2f} s; ratio {theirs / ours:.1f}")
    print(f"  The optima are {best['optimum']['feed.mass_fraction']:.4f} and {fraction:.4f}.")
