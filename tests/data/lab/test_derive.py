"""Fluxes, pressures and rejections from what a lab logs. All numbers are synthetic."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from porewise.data import InputError
from porewise.flowsheets import read

LMH = 1 / 3.6e6
WATER_AT_25_C = 997.05


def table_of(tmp_path, text, **options):
    (path := tmp_path / "data.csv").write_text(text, encoding="utf-8")
    return read(path, **options)


def balance_log(first, stamp):
    """Twenty minutes at 600 LMH on 10 cm2, with two knocks, an emptied beaker, and half a minute without flow."""
    seconds = np.arange(1200)
    grams = 600 * 10e-4 * WATER_AT_25_C / 3600 * (seconds - np.clip(seconds - 930, 0, 30))
    grams += np.random.default_rng(0).normal(0, 0.005, len(seconds))
    grams[[130, 131, 400]] += [14, -6, 9]
    grams[615:] -= grams[615]
    grams[615:622] = -85
    lines = [f"{first + timedelta(seconds=int(t)):{stamp}},{mass:.2f}" for t, mass in zip(seconds, grams)]
    return "\n".join(["Time,Weight (g)", *lines])


@pytest.mark.parametrize("stamp", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S.%f", "%I:%M:%S %p"])
@pytest.mark.parametrize("first", [datetime(2024, 6, 20, 12, 50), datetime(2024, 6, 20, 23, 50)])
def test_a_balance_log_gives_its_flux_whatever_happened_to_the_beaker(tmp_path, first, stamp):
    result = table_of(tmp_path, balance_log(first, stamp), area="10 cm2")
    assert 17 <= len(result.table["flux"]) <= 19
    assert result.table["flux"] == pytest.approx([600 * LMH] * len(result.table["flux"]), rel=0.005)
    assert any("no flux was derived" in warning for warning in result.warnings)


def test_a_log_without_an_area_asks_for_one(tmp_path):
    result = table_of(tmp_path, "time (min),permeate mass (g)\n0,0\n1,2\n2,4\n")
    assert "flux" not in result.table
    assert any("--area" in warning for warning in result.warnings)


def test_a_cylinder_that_is_read_now_and_then_and_emptied(tmp_path):
    text = "time (min),permeate volume (mL)\n0,0\n10,30\n20,50\n30,5\n40,20\n50,35\n"
    table = table_of(tmp_path, text, area="10 cm2").table
    assert table["flux"] == pytest.approx([180 * LMH, 120 * LMH, 90 * LMH, 90 * LMH])
    assert table["time"] == pytest.approx([300, 900, 2100, 2700])


def test_timed_samples_are_no_running_total(tmp_path):
    text = "pressure (bar),time (min),permeate volume (mL)\n2,10,5\n4,10,10\n8,5,10\n"
    with pytest.raises(InputError, match="collection time"):
        table_of(tmp_path, text, area="10 cm2")
    table = table_of(tmp_path, text, area="10 cm2", columns={"time": "collection time"}).table
    assert table["flux"] == pytest.approx([30 * LMH, 60 * LMH, 120 * LMH])


def test_three_pressures_a_flow_and_two_concentrations(tmp_path):
    text = "P_in (bar),P_out (bar),P_perm (bar),Qp (L/h),Cf (g/L),Cp (mg/L)\n6,5,0.5,20,2,300\n"
    table = table_of(tmp_path, text, area="0.5 m2").table
    assert [table[key][0] for key in ("pressure", "flux", "rejection")] == pytest.approx([5e5, 40 * LMH, 0.85])


def test_pure_water_gives_the_permeability(tmp_path):
    text = "solute,pressure (bar),flux (LMH)\nwater,2,24\nwater,5,60\nglucose,5,41\n"
    assert table_of(tmp_path, text).permeability == pytest.approx(12 * LMH / 1e5)


def test_a_loggers_hundred_thousand_rows(tmp_path):
    text = "time (s),permeate volume (mL)\n" + "\n".join(f"{t},{t / 100:.2f}" for t in range(100_000))
    flux = table_of(tmp_path, text, area="10 cm2").table["flux"]
    assert flux == pytest.approx([36 * LMH] * len(flux))
    assert len(flux) > 100
