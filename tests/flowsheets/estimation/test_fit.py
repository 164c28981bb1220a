import math

import numpy as np
import pandas as pd
import pytest
from pyomo.contrib.parmest import parmest
from scipy import stats
from scipy.optimize import brentq, curve_fit, minimize_scalar

from porewise.data import InputError, load_case
from porewise.data.study.study import CaseStudy
from porewise.flowsheets import fit, optimize, parmest_experiments, predict, simulate, sweep
from porewise.flowsheets.estimation import estimator
from porewise.flowsheets.estimation.confidence_intervals import infer
from porewise.flowsheets.estimation.search import search, settle
from porewise.models import use_as_default_solver
from tests.cases import LMH, two_sugars

SIGMA, PERMEABILITY = "membrane.reflection.glucose", "membrane.solute_permeability.glucose"
RADIUS, SPREAD = "membrane.pore_radius", "membrane.pore_radius_std"
FLUXES = np.array([3.0, 6, 10, 15, 20, 28, 36, 50])
BLACK_BOX = load_case(
    {
        "feed": {"temperature": "25 degC", "concentration": {"glucose": "1 mg/L"}},
        "membrane": {"model": "spiegler_kedem", "permeability": "10 L/(m^2*h*bar)"},
        "channel": {"polarization": "none"},
        "fit": {"parameters": [SIGMA, PERMEABILITY]},
    }
)


def spiegler_kedem(flux, sigma, permeability):
    decay = np.exp(-flux * (1 - sigma) / permeability)
    return sigma * (1 - decay) / (1 - sigma * decay)


def synthetic(seed=1, sigma=0.9, noise=0.005):
    rejection = spiegler_kedem(FLUXES, sigma, 2.0) + np.random.default_rng(seed).normal(0, noise, len(FLUXES))
    return pd.DataFrame({"flux (L/m2/h)": FLUXES, "rejection (-)": rejection})


def column(found, name):
    return [parameter[name] for parameter in found.parameters.values()]


@pytest.fixture(scope="module")
def fitted():
    return fit(BLACK_BOX, synthetic(), contour=True)


def test_estimates_errors_and_correlation_are_scipys(fitted):
    best, covariance = curve_fit(spiegler_kedem, *synthetic().to_numpy().T, [0.8, 1])
    errors = np.sqrt(np.diag(covariance))
    assert np.divide(column(fitted, "value"), [1, LMH]) == pytest.approx(best, rel=1e-5)
    assert np.divide(column(fitted, "std_error"), [1, LMH]) == pytest.approx(errors, rel=1e-3)
    assert fitted.correlation[SIGMA][PERMEABILITY] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-3)
    assert fitted.points == 8
    assert fitted.aicc == pytest.approx(8 * math.log(fitted.sum_of_squares / 8) + 2 * 3 + 2 * 3 * 4 / (8 - 3 - 1))


def test_intervals_and_contour_are_those_of_the_sum_of_squares(fitted):
    def misfit(sigma, permeability):
        return np.sum((spiegler_kedem(FLUXES, sigma, permeability) - synthetic()["rejection (-)"]) ** 2)

    def excess(sigma):
        lowest = minimize_scalar(lambda permeability: misfit(sigma, permeability), bounds=(1, 4)).fun
        return lowest - fitted.sum_of_squares * (1 + stats.t.ppf(0.975, 6) ** 2 / 6)

    sigma = fitted.parameters[SIGMA]
    assert sigma["interval"] == pytest.approx([brentq(excess, sigma["value"], end) for end in (0.85, 0.95)], abs=2e-5)
    grid = fitted.profiles["contour"]
    assert grid["sum_of_squares"] == pytest.approx(
        [misfit(s, p / LMH) for s, p in zip(grid[SIGMA], grid[PERMEABILITY])], rel=1e-4
    )


def test_a_parameter_that_ran_out_onto_a_plateau_is_called_back():
    """With too thick a film, the walk finds that the membrane hardly counts, and raises its permeability for ever."""
    (found,) = search(estimator.Estimator(CaseStudy(load_case("whey"), "whey_synthetic.csv")), 1, 0)
    assert found.values == pytest.approx([0.03, 12 * LMH / 1e5], rel=0.1)


def test_intervals_cover_the_truth_in_200_repeats():
    problem = estimator.Estimator(CaseStudy(BLACK_BOX, synthetic()))
    (start,), covered = search(problem, 1, 0), []
    for seed in range(200):
        problem.measured = synthetic(seed)["rejection (-)"].to_numpy()
        intervals = infer(problem, settle(problem, start)).intervals
        covered.append([intervals[i][0] < truth < intervals[i][1] for i, truth in enumerate((0.9, 2 * LMH))])
    assert all(0.90 <= share <= 0.99 for share in np.mean(covered, axis=0))


def test_stated_errors_weight_the_fit_and_set_its_errors():
    data = synthetic().assign(**{"rejection error (-)": np.linspace(0.004, 0.02, 8)})
    flux, rejection, errors = data.to_numpy().T
    best, covariance = curve_fit(spiegler_kedem, flux, rejection, [0.8, 1], errors, absolute_sigma=True)
    found = fit(BLACK_BOX, data).parameters[SIGMA]
    assert [found["value"], found["std_error"]] == pytest.approx([best[0], covariance[0, 0] ** 0.5], rel=1e-3)


def with_fluxes(seed):
    """Fluxes at 3 % noise beside rejections at 0.1 points, without stated errors."""
    noisy = FLUXES + np.random.default_rng(seed + 1000).normal(0, 0.6, 8)
    return synthetic(seed, noise=0.001).assign(**{"flux (L/m2/h)": noisy, "pressure (bar)": FLUXES / 10})


def test_each_kind_of_measurement_gets_its_own_variance():
    data, task = with_fluxes(0), {"fit.parameters": ["membrane.permeability", "membrane.reflection", PERMEABILITY]}
    scatter = np.std(data["flux (L/m2/h)"] - FLUXES), np.std(data["rejection (-)"] - spiegler_kedem(FLUXES, 0.9, 2))
    known = fit(BLACK_BOX, data, task | {"fit.errors": {"flux": f"{scatter[0]} LMH", "rejection": scatter[1]}})
    assert np.divide(column(fit(BLACK_BOX, data, task), "std_error"), column(known, "std_error")) == pytest.approx(
        1, abs=0.3
    )


def test_an_interval_that_rests_on_the_fluxes_has_their_degrees_of_freedom():
    found = fit(BLACK_BOX, with_fluxes(0), {"fit.parameters": ["membrane.permeability", SIGMA, PERMEABILITY]})
    water = found.parameters["membrane.permeability"]
    assert np.ptp(water["interval"]) / 2 / water["std_error"] == pytest.approx(stats.t.ppf(0.975, 7), rel=0.03)


def test_a_slip_of_the_pen_is_named(fitted):
    data = with_fluxes(0)
    data.loc[3, "flux (L/m2/h)"] *= 10
    found = fit(BLACK_BOX, data, {"fit.parameters": ["membrane.permeability", SIGMA, PERMEABILITY]})
    assert (fitted.warnings, any("row 5: its flux lies far off" in warning for warning in found.warnings)) == ([], True)


def test_a_fitted_permeability_follows_the_viscosity(fitted):
    cold, warm = (simulate(fitted.case, {"feed.temperature": f"{t} degC"}).pressure for t in (25, 45))
    assert warm / cold == pytest.approx(0.5958 / 0.890, rel=1e-3)
    assert "permeability_temperature" in sweep("glucose", {"feed.temperature": "20 degC,30 degC"}).warnings[0]


def test_errors_that_are_too_small_are_widened(fitted):
    found = fit(BLACK_BOX, synthetic(), {"fit.errors.rejection": "0.01 %"})
    assert found.parameters[SIGMA]["std_error"] == pytest.approx(fitted.parameters[SIGMA]["std_error"], rel=1e-4)
    assert "times the stated errors" in found.warnings[0]


@pytest.mark.parametrize(("sigma", "permeability"), [(0.05, "1e-9 m/s"), (1, "1e-4 m/s")])
def test_far_starts_arrive(fitted, sigma, permeability):
    found = fit(BLACK_BOX, synthetic(), {SIGMA: sigma, PERMEABILITY: permeability, "fit.starts": 3})
    assert found.sum_of_squares == pytest.approx(fitted.sum_of_squares, rel=1e-6)


@pytest.mark.parametrize("start", [0.1, 0.2, 20])
def test_a_start_on_a_plateau_arrives(start):
    data = pd.DataFrame({"pressure (bar)": [2, 5], "rejection (%)": [77, 86]})
    near, far = (fit("glucose", data, {RADIUS: f"{nm} nm"}).sum_of_squares for nm in (0.6, start))
    assert far == pytest.approx(near, rel=1e-5)


def test_a_bootstrap_of_one_reading_rests_on_its_stated_error():
    found = fit("glucose", pd.DataFrame({"rejection (%)": [80]}), {"fit.errors.rejection": 0.02}, bootstrap=40)
    assert predict(found).bands["observed_rejection.glucose"]["std_error"] == pytest.approx(0.02, rel=0.3)


def test_a_gauss_newton_start_rescues_the_nlp(fitted, monkeypatch):
    monkeypatch.setattr(estimator, "MOST_ITERATIONS", 0)
    rescued = fit(BLACK_BOX, synthetic())
    assert rescued.sum_of_squares == pytest.approx(fitted.sum_of_squares, rel=1e-6)
    assert rescued.solver["search"] == "reduced" and any("final check" in words for words in rescued.warnings)


def test_a_parameter_on_a_bound_gets_no_interval():
    found = fit(BLACK_BOX, synthetic(), {"fit.bounds": {SIGMA: [0.5, 0.85]}}).parameters
    assert found[SIGMA] == {
        "value": 0.85,
        "std_error": None,
        "interval": None,
        "identifiable": False,
        "note": "on its upper bound",
    }
    assert found[PERMEABILITY]["identifiable"]


def test_parameters_that_the_data_leave_open_are_flagged():
    saturated = pd.DataFrame({"flux (L/m2/h)": FLUXES, "rejection (-)": 0.9 + 0.002 * (-1) ** np.arange(8)})
    found = fit(BLACK_BOX, saturated, {"fit.parameters": [SIGMA, PERMEABILITY, "membrane.permeability"]})
    assert column(found, "identifiable") == [True, False, False]
    assert column(found, "interval")[1:] == column(found, "std_error")[1:] == [None, None]


def test_both_radii_from_a_reflection_are_not_identifiable():
    changes = {
        "membrane": {
            "model": "extended_pore",
            "pore_radius": "0.7 nm",
            "wall_friction": False,
            "resistance": "3.6e13 1/m",
        },
        "fit.parameters": [RADIUS, "solutes.ethanol.stokes_radius"],
    }
    found = fit("ethanol", pd.DataFrame({"reflection": [0.63, 0.64, 0.65]}), changes)
    pore, solute = column(found, "value")
    assert pore / solute == pytest.approx(0.46 / 0.31, rel=0.01)
    assert (column(found, "identifiable"), column(found, "std_error")) == ([False, False], [None, None])


def test_the_pore_size_distribution_is_recovered_and_capsules_win():
    found = fit("pores", "pores_synthetic.csv")
    for key, truth in ((RADIUS, 1.29e-9), (SPREAD, 0.17e-9)):
        assert abs(found.parameters[key]["value"] - truth) < 2 * found.parameters[key]["std_error"]
    capsules, spheres = found.ranking
    assert (spheres["model"], capsules["weight"] > 0.999) == ("spheres", True)
    assert spheres["values"][RADIUS] < 1.1e-9
    assert simulate(found.case).observed_rejection["DP2"] == pytest.approx(found.profiles["residuals"]["predicted"][22])


def test_the_extended_pore_workflow():
    found = fit("pore_theory", "pore_theory_synthetic.csv")
    assert (len(found.ranking), found.ranking[0]["model"]) == (6, "this case")
    predicted = simulate(found.case, {"feed.composition": {"DP2": 1, "DP3": 1, "DP4": 1}})
    assert predicted.reflection["DP2"] < predicted.reflection["DP3"] < predicted.reflection["DP4"] < 1


def test_the_concentrated_model_gives_radius_spread_and_hydration():
    case = load_case("fos", {"feed.composition": {"DP1": 1, "DP3": 2, "DP5": 1}, "physics.hydration_number": 3.8})
    points = sweep(case, {"feed.mass_fraction": [0.05, 0.15, 0.3], "operation.pressure": "8 bar:24 bar:5"}).points
    data = pd.DataFrame([point["result"]["observed_rejection_by_mass"] for point in points])
    random = np.random.default_rng(3)
    data += random.normal(0, 0.003, data.shape)
    data["flux (m/s)"] = [point["result"]["flux"] * random.normal(1, 0.01) for point in points]
    data[["feed.mass_fraction", "pressure (Pa)"]] = [list(point["inputs"].values()) for point in points]
    data.iloc[2, 0] = data.iloc[5, 3] = np.nan
    truth = {RADIUS: 1.29e-9, SPREAD: 0.17e-9, "physics.hydration_number": 3.8}
    task = {"parameters": list(truth), "rejection_basis": "mass", "errors": {"rejection": 0.003, "flux": "1 %"}}
    found = fit(case, data, {"fit": task, RADIUS: "2 nm", SPREAD: "0.1 nm", "physics.hydration_number": 2})
    for key, number in truth.items():
        assert abs(found.parameters[key]["value"] - number) < 3 * found.parameters[key]["std_error"] < 0.15 * number
    assert found.points == 58
    assert optimize(found.case, {"optimize.solutes": ["DP1"]}).on_bound == {}


def test_a_batch_over_time_gives_back_a_closed_form():
    times = np.array([0, 100, 250, 300, 420.0])
    left = 1 - 10 * 50 * LMH * times / 0.1
    solute = left**0.3
    data = pd.DataFrame(
        {
            "start (s)": times[:-1],
            "end (s)": times[1:],
            "permeate mass (kg)": -np.diff(left) * 99.02,
            "permeate DP1 (mg/L)": np.diff(solute) / np.diff(left),
            "retentate DP1 (mg/L)": (solute / left)[1:],
        }
    )
    changes = {
        "feed": {"temperature": "45 degC", "concentration": {"DP1": "1 mg/L"}},
        "membrane.permeability": "1 L/(m^2*h*bar)",
        "process.steps": [{"concentrate": 2}],
        "fit.parameters": ["membrane.permeability", "membrane.rejection.DP1"],
    }
    assert np.divide(column(fit("diafiltration", data, changes), "value"), [2.5e-5 * LMH, 0.7]) == pytest.approx(
        1, rel=2e-4
    )


def test_parmest_gives_the_same_estimate(fitted):
    use_as_default_solver()
    _, theta = parmest.Estimator(parmest_experiments(BLACK_BOX, synthetic()), obj_function="SSE_weighted").theta_est()
    assert list(theta.values()) == pytest.approx(np.multiply(column(fitted, "value"), [1, 1e6]), rel=1e-4)


@pytest.mark.parametrize("errors", [{}, {"fit.errors.rejection": "0.5 %"}])
def test_parmests_covariance_methods_give_the_same_errors(errors):
    """The reduced Hessian also holds the residuals' curvature, which is small in a good fit."""
    use_as_default_solver()
    data = synthetic().iloc[::2]
    expected = np.multiply(column(fit(BLACK_BOX, data, errors), "std_error"), [1, 1e6])
    estimator = parmest.Estimator(parmest_experiments(BLACK_BOX, data, errors), obj_function="SSE_weighted")
    estimator.theta_est()
    for method in ("finite_difference", "reduced_hessian"):
        assert np.diag(estimator.cov_est(method=method)) ** 0.5 == pytest.approx(expected, rel=0.03)


def test_bands_agree_with_linear_propagation_and_with_a_bootstrap(fitted):
    at = {"operation.flux": "15 L/(m^2*h)"}
    band = predict(fitted, changes=at).bands["observed_rejection.glucose"]
    linear = fitted.tables["residuals"].iloc[3]
    assert [band["lower_95"], band["upper_95"]] == pytest.approx([linear["lower_95"], linear["upper_95"]], abs=5e-4)
    resampled = predict(fit(BLACK_BOX, synthetic(), bootstrap=60), changes=at).bands["observed_rejection.glucose"]
    spread = (linear["upper_95"] - linear["predicted"]) / stats.t.ppf(0.975, 6) * stats.t.std(6)
    assert resampled["std_error"] == pytest.approx(spread, rel=0.3)


def test_a_band_on_the_best_feed_spans_the_optima_at_the_intervals_ends():
    task = {"maximize": "solute_mass_flux.DP1", "vary": {"feed.mass_fraction": [0.02, 0.45]}}
    case = two_sugars("extended_pore", {"optimize": task, "fit.parameters": [RADIUS]})
    found = fit(case, pd.DataFrame({"pressure (bar)": [10, 15, 20, 25], "DP4 (%)": [90, 93, 91, 94]}))
    band = predict(found, task="optimize", samples=64).bands["optimum.feed.mass_fraction"]
    ends = sorted(
        optimize(case, {RADIUS: f"{end} m"}).optimum["feed.mass_fraction"]
        for end in found.parameters[RADIUS]["interval"]
    )
    assert [band["lower_95"], band["upper_95"]] == pytest.approx(ends, abs=0.2 * (ends[1] - ends[0]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit": None}, "fit is missing"),
        ({"fit.parameters": [SIGMA, PERMEABILITY, "membrane.permeabilty"]}, "Did you mean membrane.permeability"),
        ({"fit.parameters": [SIGMA, PERMEABILITY, "operation.flux"], "operation.flux": "1 um/s"}, "which the data set"),
        ({"fit.errors.flux": "1 %"}, "names nothing that the data measure"),
        ({"fit.compare.other": {"fit.rejection_basis": "mass"}}, "cannot be compared"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        fit(BLACK_BOX, synthetic(), changes)


def test_a_parameter_on_a_plateau_does_not_stop_the_others():
    """At so low a pressure no gel forms. Smoothing leaves its concentration a slope, along which no step may run."""
    case = {
        "feed": {"temperature": "25 degC", "concentration": {"BSA": "1 g/L", "NaCl": "150 mmol/L"}, "pH": 7},
        "membrane": {"model": "retentive", "permeability": "10 LMH/bar"},
        "channel": {"velocity": "0.5 m/s", "spacer_height": "1 mm", "spacer_porosity": 0.85},
        "physics": {"protein_model": "ions"},
    }
    data = pd.DataFrame({"TMP (bar)": [0.2, 0.4, 0.6, 0.8], "flux (LMH)": [3.1, 5.9, 9.1, 11.9]})
    found = fit(case, data, parameters=["membrane.permeability", "solutes.BSA.gel_volume_fraction"]).parameters
    assert found["membrane.permeability"]["value"] == pytest.approx(15 / 3.6e11, rel=0.02)
    assert not found["solutes.BSA.gel_volume_fraction"]["identifiable"]
