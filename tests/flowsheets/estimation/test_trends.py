"""A fit of lab files, and what it says when its model does not describe them. All numbers are synthetic."""

import numpy as np
import pytest

from porewise.data import load_case
from porewise.flowsheets import fit
from porewise.scripts.plots import fitted_curve

WATER_LIKE = load_case("glucose", {"fit.parameters": ["membrane.permeability"]})


def fitted(tmp_path, header, *columns, **changes):
    lines = [",".join(f"{value:.5g}" for value in row) for row in zip(*columns)]
    (path := tmp_path / "data.csv").write_text("\n".join([header, *lines]))
    return fit(WATER_LIKE, path, changes)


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


def test_a_thermometers_scatter_is_neither_a_trend_nor_a_series_of_its_own(tmp_path):
    factors, celsius = np.arange(2.0, 8.0), [25.0, 25.1, 25.2, 25.3, 25.4, 25.5]
    batch = {"kind": "batch", "volume": "10 L", "area": "1 m^2", "steps": [{"concentrate": 2}]}
    found = fitted(tmp_path, "VCF,T (degC),flux (LMH)", factors, celsius, 90 - 10 * factors, process=batch)
    (warning,) = trends(found)
    assert "trend with concentration factor" in warning
    data, curve = fitted_curve(found).get_lines()
    assert len(data.get_xdata()) == 6 and (min(curve.get_xdata()), max(curve.get_xdata())) == (2, 7)


def test_a_gross_misfit_of_a_few_solutes_is_named_though_it_is_no_smooth_curve(tmp_path):
    rejections = {"methanol": 5, "ethanol": 15, "glycerol": 85, "xylose": 93, "glucose": 96, "sucrose": 97}
    rows = "".join(f"15,{name},{percent}\n" for name, percent in rejections.items())
    (path := tmp_path / "data.csv").write_text("pressure (bar),solute,rejection (%)\n" + rows)
    (warning,) = trends(fit("glucose", path))
    assert "trend with solute size" in warning and "too few to prove" in warning


def test_a_wide_scatter_gets_a_warning_unless_it_is_stated(tmp_path):
    minutes, fluxes = np.arange(12) * 5.0, np.tile([45.0, 75.0], 6)
    (warning,) = trends(fitted(tmp_path, "time (min),flux (LMH)", minutes, fluxes))
    assert "scatter widely" in warning and "trend" not in warning
    assert not trends(fitted(tmp_path, "time (min),flux (LMH),SD", minutes, fluxes, np.full(12, 15.0)))


def test_an_error_that_swamps_a_mass_fraction_is_named(tmp_path):
    errors = {"fit.errors": {"flux": "5 %", "permeate_concentration": "10 %"}}
    found = fitted(
        tmp_path, "TMP (bar),flux (LMH),permeate concentration (wt%)", [5, 6], [60, 71], [0.02, 0.03], **errors
    )
    assert any("count for nothing" in warning for warning in found.warnings)
