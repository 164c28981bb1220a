"""This code against release 0.1.0, on that release's own case files. Needs a git clone, and Linux or macOS.

The two take turns, each job in a fresh process with the same dependencies, and so meet the same load.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

RELEASE = "cc380ac"
COMMAND = "porewise optimize fos"
TURNS = {
    "optimize cascade": 5,
    "unreachable purity": 1,
    "simulate module": 5,
    "fit": 5,
    "sweep fos": 7,
    "optimize fos": 9,
    COMMAND: 9,
}

Cost = tuple[float, float, float | None]
"""Seconds of processor time, megabytes beyond the imports, and a result."""


def _install(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"Run this in a clone of porewise that has the commit {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    install = ["pip", "install", "--quiet", "--no-deps", "--target", str(folder / "release"), str(folder / "source")]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)


def _measure(job: str, folder: Path, is_release: bool, fit_files: Sequence[str]) -> Cost:
    examples = folder / "source" / "data" / "examples"
    files = fit_files or [str(examples / name) for name in ("bsa_film.toml", "bsa_film_synthetic.csv")]
    arguments = ["-P", str(Path(__file__).with_name("release_jobs.py")), job, str(examples), *files]
    if job == COMMAND:
        arguments = ["-m", "porewise.scripts.cli", "optimize", str(examples / "fos.toml")]
    settings = {"OMP_NUM_THREADS": "1"} | ({"PYTHONPATH": str(folder / "release")} if is_release else {})
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | settings, cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise SystemExit(f"{job} failed:\n{done.stderr}")
    if job == COMMAND:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, 0.0, None
    seconds, megabytes, number = json.loads(done.stdout.splitlines()[-1])
    return seconds, megabytes, number


def _line(job: str, turns: Sequence[tuple[Cost, Cost]]) -> str:
    seconds = np.array([(old[0], new[0]) for old, new in turns])
    (then, now), ratios, (old, new) = np.median(seconds, axis=0), seconds[:, 0] / seconds[:, 1], turns[0]
    line = f"{job}: {now:.2f} s, was {then:.2f} s; ratio {np.median(ratios):.1f}"
    line += f" ({ratios.min():.1f} to {ratios.max():.1f} in {len(turns)} turns)"
    line += f"; {new[1]:.0f} MB, was {old[1]:.0f} MB" if new[1] else ""
    return line + (f"; the results differ by {abs(new[2] / old[2] - 1):.0e}" if old[2] and new[2] else "")


def run(jobs: Sequence[str], fit_files: Sequence[Path]) -> None:
    if unknown := set(jobs) - TURNS.keys():
        raise SystemExit(f"There is no job {unknown.pop()!r}. There are: {', '.join(TURNS)}.")
    files = [str(path.resolve()) for path in fit_files]
    with tempfile.TemporaryDirectory() as name:
        _install(folder := Path(name))
        for job in jobs or TURNS:
            turns = [
                (_measure(job, folder, True, files), _measure(job, folder, False, files)) for _ in range(TURNS[job])
            ]
            print(_line(job, turns), flush=True)
