"""Designs that meet their requirements with a given probability, checked on parameter sets that the tests draw."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from porewise.data import InputError, load_case
from porewise.flowsheets import Process, build_flowsheet, fit, optimize, simulate, sweep
from porewise.flowsheets.seam import build
from porewise.flowsheets.simulation import Simulation

CELL = {
    "feed": {"temperature": "25 degC", "concentration": {"glucose": "0.01 g/L"}},
    "membrane": {"model": "fixed", "rejection": {"glucose": 0.5}, "permeability": "4 LMH/bar"},
    "channel": {"polarization": "none"},
    "operation": {"pressure": "10 bar"},
}
FLUXES = pd.DataFrame({"pressure (bar)": [4, 8, 12, 16, 20], "flux (LMH)": [21.5, 38.0, 62.5, 78.0, 101.0]})
ASKED = {
    "minimize": "pressure",
    "vary": {"operation.pressure": ("1 bar", "40 bar")},
    "subject_to": {"flux": {"min": "50 LMH"}},
}


@pytest.fixture(scope="module")
def fitted():
    return fit(CELL, FLUXES, parameters=["membrane.permeability"])


def test_a_linear_case_backs_off_by_students_t(fitted):
    estimate = fitted.parameters["membrane.permeability"]
    best = optimize(CELL, after=fitted, confidence=0.95, **ASKED)
    drawn = estimate["value"] + estimate["std_error"] * stats.t.rvs(4, size=1000, random_state=1)
    assert 0.93 <= np.mean(drawn * best.objective >= 50 / 3.6e6) <= 0.97
    assert best.confidence["flux"] == pytest.approx(0.95, abs=0.015)
    assert best.safety["nominal_objective"] == pytest.approx(50 / 3.6e6 / estimate["value"], rel=1e-3)
    assert best.safety["price"] == pytest.approx(best.objective - best.safety["nominal_objective"])
    assert best.solver["search"] == "reduced, then simultaneous" and "That safety changes" in repr(best)


def test_a_process_gets_the_same_design(fitted):
    unit = (model := build_flowsheet(CELL)).fs.unit
    inputs = {"operation.pressure": unit.transmembrane_pressure, "membrane.permeability": unit.membrane.permeability}
    plant = Process(model, inputs=inputs, outputs={"flux": unit.flux, "pressure": unit.transmembrane_pressure})
    found = optimize(
        plant,
        after=fit(
            plant,
            FLUXES.rename(columns={"pressure (bar)": "operation.pressure (bar)"}),
            parameters=["membrane.permeability"],
        ),
        **ASKED,
    )
    assert found.objective == pytest.approx(optimize(CELL, after=fitted, **ASKED).objective, rel=1e-3)


@pytest.mark.long
def test_the_cascade_meets_each_binding_requirement_as_often_as_was_asked():
    fitted = fit("pilot", "pilot_synthetic.csv")
    best = optimize("cascade", after=fitted)
    keys = list(fitted.parameters)
    centre = np.array([fitted.parameters[key]["value"] for key in keys])
    covariance = [[fitted.covariance[a][b] for b in keys] for a in keys]
    # Independent draws would scatter by 0.7 points, which is a third of the band.
    shares, freedom = stats.qmc.Halton(3, seed=5).random(1000), fitted.degrees_of_freedom
    steps = stats.norm.ppf(shares[:, :2]) / np.sqrt(stats.chi2.ppf(shares[:, 2:], freedom) / freedom)
    drawn = centre + steps @ np.linalg.cholesky(covariance).T
    simulation = Simulation(build(best.case))
    z = simulation.cold()
    results = [simulation.summary(simulation.near(z, dict(zip(keys, row))), 0.0) for row in drawn]
    shares = {
        key: np.mean([own[f"product_{key}"] >= least for own in results])
        for key, least in (("purity", 0.94), ("yield", 0.92))
    }
    print(shares, best.confidence, best.safety, best.solver)
    assert all(0.93 <= share <= 0.97 for key, share in shares.items() if key in best.limits)


def test_a_librarys_membrane_supplies_the_errors():
    case = CELL | {"membrane": {"name": "NF270"}}
    best = optimize(case, confidence=0.9, **ASKED)
    assert best.safety["errors_of"] == "the library's" and best.objective > best.safety["nominal_objective"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confidence": 95}, "write 0.95"),
        ({"confidence": 0.9, "after": None}, "needs a fit's errors"),
        ({"confidence": 0.9, "subject_to": {}}, "applies to requirements"),
        ({"subject_to": {"flux": {"min": "50 LMH", "max": "50 LMH"}}}, "one value"),
    ],
)
def test_a_confidence_that_cannot_be_meant_is_refused(fitted, options, words):
    with pytest.raises(InputError, match=words):
        optimize(CELL, **ASKED | {"after": fitted} | options)


@pytest.mark.parametrize("column", ["VCF", "Brix"])
def test_a_pilot_run_is_fitted_against_how_far_it_had_come(column):
    """A sugar that is held completely has its feed's concentration times the factor, so test cells give the truth."""
    cell = load_case(CELL, {"membrane.rejection.glucose": 1, "feed.concentration.glucose": "10 g/L"})
    cells = [
        own["result"]
        for own in sweep(cell, {"feed.concentration.glucose": [f"{10 * f} g/L" for f in (1, 2, 3, 5)]}).points
    ]
    progress = [1, 2, 3, 5] if column == "VCF" else [100 * own["feed_mass_fraction"] for own in cells]
    table = pd.DataFrame({column: progress, "flux (m/s)": [own["flux"] for own in cells]})
    batch = {"kind": "batch", "volume": "10 L", "area": "1 m^2", "steps": [{"concentrate": 2}, {"diafilter": 1}]}
    found = fit(
        cell, table, {"process": batch, "membrane.permeability": "7 LMH/bar"}, parameters=["membrane.permeability"]
    )
    assert found.parameters["membrane.permeability"]["value"] == pytest.approx(4 / 3.6e11, rel=1e-4)
    assert len(simulate(found.case).steps) == 2


def test_a_cascade_is_fitted_to_a_pilot_batch_and_stays_a_cascade():
    cell = load_case(CELL, {"membrane.rejection.glucose": 1, "feed.concentration.glucose": "10 g/L"})
    fluxes = [simulate(cell, {"feed.concentration.glucose": f"{10 * factor} g/L"}).flux for factor in (1, 2, 5)]
    table = pd.DataFrame({"time (min)": [0, 40, 70], "VCF": [1, 2, 5], "flux (m/s)": fluxes})
    stages = {"first": {"recovery": 0.3, "retentate": "second"}, "second": {"recovery": 0.3}}
    plant = {"process": {"kind": "cascade", "feed_flow": "1 m^3/h", "stages": stages}}
    found = fit(cell, table, plant | {"membrane.permeability": "7 LMH/bar"}, parameters=["membrane.permeability"])
    assert found.parameters["membrane.permeability"]["value"] == pytest.approx(4 / 3.6e11, rel=1e-4)
    assert list(simulate(found.case).stages) == ["first", "second"]
    assert any("pilot batch" in warning for warning in found.warnings)
    assert found.case.fit.highest_mass_fraction == pytest.approx(50 / 1016, abs=3e-4)  # 50 g in a litre.
    for recovery, is_beyond in ((0.7, False), (0.76, True)):  # These concentrate 4.8-fold and 6-fold.
        warnings = simulate(found.case, {"process.stages.second.recovery": recovery}).warnings
        assert any("the flux is a forecast" in warning for warning in warnings) == is_beyond
