"""Flux over time: the blocking laws in each process, a growing gel, cleaning, and fits."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from porewise.data import InputError, NoSolutionError, load_case
from porewise.flowsheets import fit, optimize, predict, simulate

CLEAN = 0.1 / 3600
EXPONENTS = {"cake": 0, "intermediate": 1, "standard": 1.5, "complete": 2}
DECLINE = {
    "cake": lambda x: (1 + 2 * x) ** -0.5,
    "intermediate": lambda x: 1 / (1 + x),
    "standard": lambda x: (1 + x / 2) ** -2,
    "complete": lambda x: np.exp(-x),
}
MODULE = {"kind": "module", "feed_flow": "200 kg/h", "recovery": 0.5}


def cell(model, x, changes=None):
    """Water at 100 L/(m2 h) for an hour, by when rate J0 t is x."""
    own = {
        "feed.concentration.sucrose": "0 g/L",
        "operation": {"pressure": "1 bar", "duration": "1 h"},
        "process": None,
    }
    return load_case("fouling", own | {"fouling": {"model": model, "rate": f"{10 * x} 1/m"}} | (changes or {}))


@pytest.mark.parametrize("model", DECLINE)
def test_each_law_meets_its_closed_form_in_a_cell_a_batch_and_a_module(model):
    course = simulate(cell(model, 3)).profiles["time"]
    assert course["flux"] == pytest.approx(CLEAN * DECLINE[model](3 * np.array(course["time"]) / 3600), rel=5e-4)
    batch = {"kind": "batch", "volume": "200 L", "area": "1 m^2", "steps": [{"duration": "30 min"}] * 2}
    found = simulate(cell(model, 3, {"operation.duration": None, "process": batch}))
    assert found.steps[1]["flux"] == pytest.approx(CLEAN * DECLINE[model](3), rel=2e-3)
    found = simulate(cell(model, 3, {"operation.duration": None, "process": MODULE, "fouling.run_time": "1 h"}))
    assert found.flux == pytest.approx(CLEAN * quad(DECLINE[model], 0, 3)[0] / 3, rel=5e-4)


@pytest.mark.parametrize(
    "model, ratio", [("cake", 1.9), ("intermediate", math.exp(0.9)), ("standard", 0.55**-2), ("complete", 10)]
)
def test_at_constant_flux_the_pressure_follows_the_resistance(model, ratio):
    found = simulate(cell(model, 0.9, {"operation": {"flux": "100 LMH", "duration": "1 h"}}))
    assert [found.pressure / 1e5, found.resistance_ratio] == pytest.approx([ratio, ratio], rel=1e-4)


@settings(max_examples=6)
@given(st.sampled_from(list(EXPONENTS)), st.floats(0.1, 50), st.floats(0, 1.2))
def test_the_flux_falls_to_its_threshold_as_an_independent_integration_has_it(model, x, threshold):
    x = min(x, 6) if model == "complete" else x
    found = simulate(cell(model, x, {"fouling.threshold_flux": f"{100 * round(threshold, 3)} LMH"}))

    def growth(_, resistance):
        return x * resistance ** EXPONENTS[model] * max(1 / resistance[0] - round(threshold, 3), 0)

    assert found.resistance_ratio == pytest.approx(solve_ivp(growth, (0, 1), [1.0], rtol=1e-8).y[0, -1], rel=2e-3)


def test_a_pore_model_behind_a_cake_is_the_clean_one_at_that_flux():
    fouled = simulate("glucose", {"operation.duration": "1 h", "fouling": {"model": "cake", "rate": "50 1/m"}})
    clean = simulate("glucose", {"operation": {"flux": f"{fouled.flux} m/s"}})
    assert fouled.pressure == pytest.approx(5e5)
    assert fouled.resistance_ratio == pytest.approx(5e5 / clean.pressure, rel=1e-3)
    assert fouled.observed_rejection == pytest.approx(clean.observed_rejection, rel=1e-5)


def test_the_best_run_under_a_cake_has_its_closed_form():
    """With k = rate J0, the net flux peaks at t = cleaning + sqrt(2 cleaning / k)."""
    best = optimize("fouling", {"feed.concentration.sucrose": "0 g/L"})
    assert best.duration == pytest.approx(1200 + math.sqrt(2 * 1200 / (20 * 2 * CLEAN)), rel=1e-3)


def test_standing_still_raises_only_the_cost_of_the_equipment():
    plant = {"operation.duration": None, "process": MODULE, "fouling.run_time": "6 h", "costing": {}}
    plant["feed.concentration.sucrose"] = "1 g/L"
    busy, idle = (simulate(cell("cake", 1, plant | more)) for more in ({}, {"process.cleaning_time": "2 h"}))
    assert idle.net_flux == pytest.approx(0.75 * busy.flux)
    assert idle.cost_breakdown["capital"] == pytest.approx(busy.cost_breakdown["capital"] / 0.75)
    assert idle.cost_breakdown["electricity"] == pytest.approx(busy.cost_breakdown["electricity"])


@pytest.mark.parametrize(
    "operation, key, expected",
    [
        ({"pressure": "8 bar"}, "flux", 1e-6 * np.array([7.396, 4.419, 2.671, 2.289, 2.262, 2.261])),
        ({"flux": "2.5 um/s"}, "pressure", 1e5 * np.array([4.59, 4.81, 5.61, 7.48, 10.20, 15.53])),
    ],
)
def test_the_gel_grows_as_an_independent_solution_has_it(operation, key, expected):
    course = simulate("bsa_gel", {"operation": operation | {"duration": "1 h"}, "numerics": None}).profiles["time"]
    times = np.log(1 + np.array([1, 60, 300, 900, 1800, 3600]))
    found = np.exp(np.interp(times, np.log(1 + np.array(course["time"])), np.log(course[key])))
    assert found == pytest.approx(expected, rel=0.03)
    if key == "flux":
        steady = simulate("bsa_gel", {"fouling": None, "operation.duration": None})
        assert course["flux"][-1] == pytest.approx(steady.flux, rel=5e-3)


def test_a_fit_finds_the_law_in_synthetic_volumes():
    minutes = np.arange(0, 61, 3.0)
    litres = np.log(1 + 2 * minutes / 60) / 2 * 100
    noise = 1 + 0.002 * np.random.default_rng(0).standard_normal(len(minutes) - 1)
    data = {"start (min)": minutes[:-1], "time (min)": minutes[1:], "flux (LMH)": 20 * np.diff(litres) * noise}
    found = fit(cell("cake", 1, {"operation.duration": None}), pd.DataFrame(data))
    assert found.ranking[0]["model"] == "intermediate"
    assert found.ranking[0]["values"]["fouling.rate"] == pytest.approx(20, rel=0.01)
    assert not any("cannot tell" in warning for warning in found.warnings)
    assert found.case.duration == 3600


def test_a_slight_decline_cannot_tell_the_laws_apart():
    minutes = np.arange(1, 21.0)
    flux = 100 / (1 + minutes / 400) + 0.2 * np.random.default_rng(1).standard_normal(20)
    found = fit(cell("cake", 1), pd.DataFrame({"time (min)": minutes, "flux (LMH)": flux}))
    assert any("cannot tell the model" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"operation.duration": None}, "operation.duration is missing"),
        ({"fouling.rate": None}, "fouling.rate is missing"),
        ({"fouling.run_time": "1 h"}, "fouling.run_time is for a module"),
        ({"process": MODULE}, "operation.duration is for a test cell"),
        ({"process": MODULE, "operation.duration": None}, "fouling.run_time is missing"),
        ({"fouling": {"model": "gel"}}, "needs a protein"),
        ({"fouling": {"model": "gel"}, "process": MODULE, "operation.duration": None}, "only in a test cell"),
        ({"fouling": None, "operation.duration": None, "process.cleaning_time": "1 h"}, "time between cleanings"),
    ],
)
def test_what_has_no_time_or_no_law_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        simulate(cell("cake", 1, changes))


def test_a_membrane_that_blocks_before_the_end_says_when():
    with pytest.raises(NoSolutionError, match=r"only 19\.9\d min is reachable.*blocked"):
        simulate(cell("complete", 3, {"operation": {"flux": "100 LMH", "duration": "1 h"}}))


def test_a_gauges_scatter_is_one_run():
    minutes = np.array([0, 10, 20, 40, 60.0])
    data = {
        "time (min)": minutes,
        "pressure (bar)": [1.01, 1, 1, 0.99, 1],
        "flux (LMH)": 100 / (1 + minutes / 15) ** 0.5,
    }
    found = fit(cell("cake", 1, {"fit.compare": None}), pd.DataFrame(data))
    assert found.parameters["fouling.rate"]["value"] == pytest.approx(20, rel=1e-3)


def test_at_constant_flux_the_pressure_is_fitted_and_a_prediction_keeps_the_doubts():
    minutes = np.arange(0, 61, 5.0)
    noise = 1 + 0.003 * np.random.default_rng(2).standard_normal(len(minutes))
    data = pd.DataFrame({"time (min)": minutes, "pressure (bar)": np.exp(1.5 * minutes / 60) * noise})
    rival = {"intermediate": {"fouling.model": "intermediate"}}
    found = fit(cell("cake", 1, {"operation": {"flux": "100 LMH"}, "fit.compare": rival}), data)
    assert found.ranking[0]["values"]["fouling.rate"] == pytest.approx(15, rel=0.01)
    assert any("favour the model 'intermediate'" in warning for warning in predict(found, samples=20).warnings)


def test_an_optimum_near_its_lower_bound_is_found_though_longer_runs_block():
    """The net flux (1 - exp(-k t)) / (t + cleaning) peaks before 5 minutes."""
    best = optimize("fouling", {"fouling.model": "complete", "fouling.rate": "200 1/m"})
    assert best.duration == pytest.approx(300, rel=1e-3)


def test_a_case_with_a_cleaning_time_is_fitted_to_its_feeds_properties():
    """Van 't Hoff's law for 1 g/L of a solute of 200 g/mol."""
    changes = {"feed.concentration.sucrose": "1 g/L", "solutes.sucrose.molar_mass": "300 g/mol"}
    data = pd.DataFrame({"osmotic pressure (Pa)": [5 * 8.314 * 298.15]})
    found = fit("fouling", data, changes | {"fit": {"parameters": ["solutes.sucrose.molar_mass"]}})
    assert found.parameters["solutes.sucrose.molar_mass"]["value"] == pytest.approx(0.2, rel=5e-3)
