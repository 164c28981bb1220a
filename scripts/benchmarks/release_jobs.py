"""One job, timed in this process. It is run as a file, under any release, so it uses only what 0.1.0 offers."""

import json
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

SWEPT = 5000


def jobs(examples: Path, fit_files: list[str]) -> dict[str, Callable[[], Any]]:
    """Each returns a number by which the two releases' results are compared."""
    from porewise.data import NoSolutionError
    from porewise.flowsheets import fit, optimize, simulate, sweep

    def unreachable() -> None:
        with suppress(NoSolutionError):
            optimize(examples / "cascade.toml", {"optimize.subject_to.purity.min": 0.999})
            raise AssertionError("A purity of 99.9 % was reached.")

    vary = {"feed.mass_fraction": f"0.01:0.35:{SWEPT}"}
    return {
        "optimize cascade": lambda: optimize(examples / "cascade.toml")["objective"],
        "unreachable purity": unreachable,
        "simulate module": lambda: simulate(examples / "module.toml")["area"],
        "fit": lambda: fit(fit_files[0], fit_files[1])["sum_of_squares"],
        "sweep fos": lambda: sweep(examples / "fos.toml", vary)["points"][SWEPT // 2]["result"]["flux"],
        "optimize fos": lambda: optimize(examples / "fos.toml")["objective"],
    }


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    name, folder, *files = sys.argv[1:]
    job = jobs(Path(folder), files)[name]
    started, before = time.process_time(), peak_megabytes()
    number = job()
    print(json.dumps([time.process_time() - started, peak_megabytes() - before, number]))
