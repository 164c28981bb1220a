"""A fit of lab files, and what it says when its model does not describe them. All numbers are synthetic."""

import numpy as np
import pytest

from porewise.data import load_case
from porewise.flowsheets import fit

WATER_LIKE = load_case("glucose", {"fit.parameters": ["membrane.permeability"]})


def fitted(tmp_path, header, *columns):
    lines = [",".join(f"{value:.5g}" for value in row) for row in zip(*columns)]
    (path := tmp_path / "data.csv").write_text("\n".join([header, *lines]))
    return fit(WATER_LIKE, path)


def trends(result):
    return [warning for warning in result.warnings if "does not describe" in warning]


NOISE = 1 + np.random.default_rng(0).normal(0, 0.01, 12)


def test_a_flux_that_falls_by_half_is_no_constant(tmp_path):
    minutes = np.arange(12) * 5.0
    (warning,) = trends(fitted(tmp_path, "time (min),flux (LMH)", minutes, 60 / (1 + minutes / 55) * NOISE))
    assert "trend with time" in warning and "fall" in warning


def test_noise_is_no_trend(tmp_path):
    assert not trends(fitted(tmp_path, "time (min),flux (LMH)", np.arange(12) * 5.0, 60 * NOISE))


@pytest.mark.parametrize(("header", "name"), [("CFV (m/s)", "velocity"), ("Cf (g/L)", "concentration")])
def test_a_condition_that_the_model_misses_is_named(tmp_path, header, name):
    levels = np.repeat([0.5, 1.0, 2.0], 4)
    (warning,) = trends(fitted(tmp_path, f"{header},flux (LMH)", levels, 60 * levels**0.5 * NOISE))
    assert f"trend with {name}" in warning
