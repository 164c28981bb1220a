"""Compares today's numbers with a frozen release's, allowing for the corrections in ``corrections.toml``."""

import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

LISTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
NEARLY_ZERO = ("rejection", "stalled_share", "coverage", "gel_margin", "correlation", "relative")


def moves(new, old, rel):
    """For each of a result's keys that has moved by more than ``rel``, the largest move among its numbers.

    A pure number's move is absolute, since some are nearly zero. Any other is relative, to the larger of the two. What
    a membrane holds back passes only as the rounding of a difference, so an entry in a table by solute has a floor.
    """
    largest, moved = defaultdict(float), {}
    for key, number in old.items():
        largest[key.rpartition(".")[0]] = max(largest[key.rpartition(".")[0]], abs(number))
    for key, number in old.items():
        table, head = key.rpartition(".")[0], key.partition(".")[0]
        rounding = 1e-14 * largest[table] if table.endswith(("mass_flow", "concentration", "purity")) else 1e-30
        is_pure = any(word in key for word in NEARLY_ZERO)
        if key not in new:  # Such as a limit that no longer binds.
            moved[head] = 1.0
        elif new[key] != pytest.approx(number, rel=rel, abs=max(1e-6, rel / 20) if is_pure else rounding):
            move = abs(new[key] - number) / (1.0 if is_pure else max(abs(number), abs(new[key])))
            moved[head] = max(moved.get(head, 0.0), move)
    return moved


def assert_same_numbers(new, old, rel, name):
    """The numbers that are listed under ``name`` have moved by the sizes listed, and no others have."""
    listed = LISTED.get(name, {"because": [], "moved": {}})
    assert set(listed["because"]) <= set(LISTED["reasons"]) and bool(listed["because"]) == bool(listed["moved"])
    found = moves(new, old, rel)
    for key in found.keys() | listed["moved"].keys():
        expected = pytest.approx(listed["moved"].get(key, 0.0), rel=0.1, abs=2 * rel * (key in listed["moved"]))
        assert found.get(key, 0.0) == expected, (name, key, found)
