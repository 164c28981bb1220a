"""Jobs that are timed under two releases. This is run as a file, and so uses only what 0.2.0 offers.

It reads a job from each line of its input, and runs that in a fork of itself, in which nothing was solved before.
"""

import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from porewise import flowsheets

COMPARED = ("objective", "sum_of_squares", "duration", "flux", "area")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(task: str, arguments: list[Any], keywords: dict[str, Any]) -> tuple[float, float, float | None]:
    """Seconds of processor time, megabytes beyond the imports, and a number by which the results are compared."""
    started, before = time.process_time(), peak_megabytes()
    result = getattr(flowsheets, task)(*arguments, **keywords)
    number = next((result[key] for key in COMPARED if key in result), None)
    return time.process_time() - started, peak_megabytes() - before, number


if __name__ == "__main__":
    import gc

    gc.freeze()  # A fork would otherwise copy the pages of all that was imported.
    for line in sys.stdin:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            print("measured", json.dumps(pool.submit(measure, *json.loads(line)).result()), flush=True)
