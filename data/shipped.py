"""The data files that come with the package."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_HERE = Path(__file__).parent


@cache
def library(name: str) -> dict[str, Any]:
    """One file of constants with their sources."""
    return tomllib.loads((_HERE / "library" / f"{name}.toml").read_text(encoding="utf-8"))


def examples() -> dict[str, Path]:
    """The shipped cases by name, and their data files by file name."""
    paths = sorted((_HERE / "examples").iterdir(), key=lambda path: (path.suffix != ".toml", path.name))
    return {path.stem if path.suffix == ".toml" else path.name: path for path in paths}
