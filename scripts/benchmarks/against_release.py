"""This code against release 0.2.0, on that release's own case files. Needs a git clone, and Linux or macOS.

The two take turns, with the same dependencies, and so meet the same load.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

RELEASE = "6a17725"
SIMULATED = (
    "ethanol small_solutes cutoff desalting bsa bsa_slit bsa_gel module array softening lithium whey diafiltration "
    "antibody own_protein two_protein_exchange"
)
OPTIMIZED = "fos syrup bsa_throughput bsa_clean washing antibody cascade layout"
FITTED = {
    "glucose": ["concentrations"],
    "pores": ["pores"],
    "pore_theory": ["pore_theory"],
    "salts": ["salts"],
    "bsa_film": ["bsa_film"],
    "fouling": ["fouling"],
}
BY_IPOPT = "optimize cascade by IPOPT alone"

SECONDS, MOST_TURNS = 20.0, 5
"""A job gets turns until it has taken so long."""

Job = tuple[str, list[Any], dict[str, Any]]
"""A task, with its arguments and its keywords."""

Cost = tuple[float, float, float | None]
"""Seconds of processor time, megabytes beyond the imports, and a result."""


def _jobs(examples: Path) -> dict[str, Job]:
    """The two cases beside this file are no examples. They have proteins that were slow in 0.2.0."""
    files = {path.stem: str(path) for folder in (examples, Path(__file__).parent) for path in folder.iterdir()}
    jobs: dict[str, Job] = {f"simulate {name}": ("simulate", [files[name]], {}) for name in SIMULATED.split()}
    jobs |= {f"optimize {name}": ("optimize", [files[name]], {}) for name in OPTIMIZED.split()}
    for name, data in FITTED.items():
        jobs[f"fit {name}"] = "fit", [files[name], [files[f"{own}_synthetic"] for own in data]], {}
    return jobs | {
        "plan plan": ("plan", [files["plan"]], {"experiments": 6}),
        "sweep fos": ("sweep", [files["fos"], {"feed.mass_fraction": "0.01:0.35:5000"}], {}),
        BY_IPOPT: ("optimize", [files["cascade"], {"numerics.solver": "ipopt"}], {}),
    }


def _install(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"Run this in a clone of porewise that has the commit {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    install = ["pip", "install", "--quiet", "--no-deps", "--target", str(folder / "release"), str(folder / "source")]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)


@contextmanager
def _measuring(folder: Path, settings: dict[str, str]) -> Iterator[Callable[[Job], Cost]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("release_jobs.py"))]
    environment, pipe = os.environ | {"OMP_NUM_THREADS": "1"} | settings, subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, cwd=folder, text=True) as process:

        def measure(job: Job) -> Cost:
            print(json.dumps(job), file=process.stdin, flush=True)
            for line in process.stdout or ():
                if line.startswith("measured"):
                    seconds, megabytes, number = json.loads(line.removeprefix("measured"))
                    return seconds, megabytes, number
            raise SystemExit(f"This job failed: {job}")

        yield measure


def _line(job: str, turns: Sequence[tuple[Cost, Cost]]) -> str:
    seconds = np.array([(old[0], new[0]) for old, new in turns])
    (then, now), ratios, (old, new) = np.median(seconds, axis=0), seconds[:, 0] / seconds[:, 1], turns[0]
    line = f"{job}: {now:.2f} s, against {then:.2f} s; ratio {np.median(ratios):.2f}"
    line += f" ({ratios.min():.2f} to {ratios.max():.2f} in {len(turns)} turns)"
    line += f"; {new[1]:.0f} MB, against {old[1]:.0f} MB"
    return line + (f"; the results differ by {abs(new[2] / old[2] - 1):.0e}" if old[2] and new[2] else "")


def run(names: Sequence[str]) -> None:
    """IPOPT alone is compared with today's default solver, and not with the release."""
    with tempfile.TemporaryDirectory() as name:
        _install(folder := Path(name))
        jobs = _jobs(folder / "source" / "data" / "examples")
        if unknown := set(names) - jobs.keys():
            raise SystemExit(f"There is no job {unknown.pop()!r}. There are: {', '.join(jobs)}.")
        with _measuring(folder, {"PYTHONPATH": str(folder / "release")}) as then, _measuring(folder, {}) as now:
            for job in names or jobs:
                turns: list[tuple[Cost, Cost]] = []
                while len(turns) < MOST_TURNS and sum(new[0] for _, new in turns) < SECONDS:
                    old = now(jobs["optimize cascade"]) if job == BY_IPOPT else then(jobs[job])
                    turns.append((old, now(jobs[job])))
                    if old[0] > SECONDS:
                        break
                print(_line(job, turns), flush=True)
