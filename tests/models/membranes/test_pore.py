import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from porewise.data import NoSolutionError
from porewise.flowsheets import optimize, simulate, sweep
from porewise.models.solver.continuation import compiled
from porewise.scripts.benchmarks import nested
from tests.cases import SUGARS, reference, two_sugars

OPTIONS = ["staverman", "nonideal_pores", "backflow"]


@pytest.mark.parametrize("row", reference("sugars"), ids=lambda row: f"{row['mass_fraction']}-{row['pressure_bar']}")
def test_reference_rows_solve_from_cold(row):
    found = simulate(
        "fos", {"feed.mass_fraction": row["mass_fraction"], "operation.pressure": f"{row['pressure_bar']} bar"}
    )
    assert found.flux == pytest.approx(row["flux_m_s"], rel=5e-4)
    assert found.flux_weighted_radius == pytest.approx(row["flux_weighted_radius_m"], rel=0.01)
    assert found.observed_rejection_by_mass == pytest.approx(
        {n: row[f"{n}_rejection_by_mass"] for n in SUGARS}, abs=0.001
    )
    assert found.observed_rejection["DP1"] == pytest.approx(row["DP1_rejection_by_volume"], abs=0.001)
    assert found.observed_rejection_by_mole["DP1"] == pytest.approx(row["DP1_rejection_by_mole"], abs=0.001)


@pytest.mark.parametrize(("fraction", "bar", "radius", "spread"), [(0.12, 33, 1.0, 0.2), (0.3, 15, 1.6, 0.1)])
def test_the_nested_method_agrees_on_other_membranes(fraction, bar, radius, spread):
    sizes = {"membrane.pore_radius": f"{radius} nm", "membrane.pore_radius_std": f"{spread} nm"}
    found = simulate("fos", {"feed.mass_fraction": fraction, "operation.pressure": f"{bar} bar"} | sizes)
    expected = nested.solve(fraction, 1e5 * bar, 1e-9 * radius, 1e-9 * spread)
    assert found.flux == pytest.approx(expected.flux, rel=0.002)
    assert list(found.observed_rejection_by_mass.values()) == pytest.approx(expected.rejection_by_mass, abs=0.002)


def test_the_best_feed_takes_one_ipopt_solve(monkeypatch):
    solves, run = [], compiled.run_ipopt
    monkeypatch.setattr(compiled, "run_ipopt", lambda *arguments: solves.append(1) or run(*arguments))
    found = optimize("fos")
    assert found.optimum["feed.mass_fraction"] == pytest.approx(0.208, abs=0.003)
    assert (len(solves), found.on_bound) == (1, {})


def test_a_product_of_results_under_a_constraint_beats_a_grid():
    task = {"maximize": "solute_mass_flux * purity", "solutes": ["DP1"], "subject_to": {"purity": {"min": 0.82}}}
    vary = {"feed.mass_fraction": [0.01, 0.4], "operation.pressure": ["5 bar", "12 bar"]}
    best = optimize(two_sugars(), {"optimize": task | {"vary": vary}})
    grid = sweep(two_sugars(), {"feed.mass_fraction": "0.01:0.4:12", "operation.pressure": "5 bar:12 bar:6"}).points
    pure = [point["result"] for point in grid if point["result"]["purity"]["DP1"] >= 0.82]
    assert best.objective >= max(r["solute_mass_flux"]["DP1"] * r["purity"]["DP1"] for r in pure)
    assert best.purity["DP1"] >= 0.82 - 1e-7
    assert best.on_bound == {"operation.pressure": "upper"}
    assert any("upper bound of operation.pressure" in warning for warning in best.warnings)


def test_a_goal_that_starts_at_nearly_nothing_still_climbs():
    task = {"maximize": "solute_mass_flux.DP7", "vary": {"membrane.pore_radius": ["0.5 nm", "2 nm"]}}
    found = optimize("fos", {"membrane.pore_radius": "0.8 nm", "membrane.pore_radius_std": "0.05 nm", "optimize": task})
    assert found.on_bound == {"membrane.pore_radius": "upper"}


def test_an_optimum_keeps_the_spread_below_the_radius():
    task = {"minimize": "observed_rejection", "vary": {"membrane.pore_radius": ["0.5 nm", "0.6 nm"]}}
    task["vary"]["membrane.pore_radius_std"] = ["0.05 nm", "0.7 nm"]
    radius, spread = optimize("glucose", {"membrane.pore_radius_std": "0.1 nm", "optimize": task}).optimum.values()
    assert spread / radius == pytest.approx(1, abs=2e-3)


def test_an_unreachable_purity_says_what_is_reachable():
    with pytest.raises(NoSolutionError, match=r"not found. The highest purity that was reached .* is 38\.\d+ %"):
        optimize("fos", {"optimize.subject_to": {"purity": {"min": 0.9}}})


@pytest.mark.parametrize("fraction", [0.05, 0.25, 0.35])
def test_doubling_both_meshes_changes_little(fraction):
    coarse, fine = (
        simulate("fos", {"feed.mass_fraction": fraction, "numerics": mesh})
        for mesh in ({}, {"pores": 48, "film_elements": 4})
    )
    assert fine.flux == pytest.approx(coarse.flux, rel=1e-5)
    assert fine.observed_rejection == pytest.approx(coarse.observed_rejection, abs=5e-5)


def test_the_dilute_maxwell_stefan_film_is_the_classic_film():
    found = simulate("fos", {"feed.mass_fraction": 1e-7})
    for name, diffusivity in zip(SUGARS, nested.DIFFUSIVITY):
        real, observed = found.real_rejection[name], found.observed_rejection[name]
        growth = math.exp(found.flux * found.film_thickness / diffusivity)
        assert (1 - observed) / observed == pytest.approx((1 - real) / real * growth, rel=1e-3)


@pytest.mark.parametrize(
    "row", reference("dilute_real_rejection"), ids=lambda row: f"{row['shape']}-{row['pressure_bar']}"
)
def test_dilute_real_rejections_of_all_shapes(row):
    names = list(row)[4:]
    changes = {
        "feed.mass_fraction": 1e-6,
        "feed.composition": dict.fromkeys(names, 1),
        "membrane.shape": row["shape"],
        "membrane.pore_radius": f"{row['pore_radius_nm']} nm",
        "membrane.pore_radius_std": f"{row['pore_radius_std_nm']} nm",
        "operation.pressure": f"{row['pressure_bar']} bar",
        "channel.polarization": "none",
    }
    assert simulate("fos", changes).real_rejection == pytest.approx({name: row[name] for name in names}, abs=0.001)


def test_flux_and_pressure_invert_each_other():
    flux = simulate(two_sugars()).flux
    assert simulate(two_sugars(), {"operation": {"flux": f"{flux} m/s"}}).pressure == pytest.approx(2e6, rel=1e-8)


def test_the_pores_fluxes_add_up_and_their_densities_are_normalized():
    found = simulate("fos", {"membrane.thickness": "1 um"})
    pores = found.profiles["pores"]
    assert sum(pores["flux"]) == pytest.approx(found.flux, rel=1e-3)
    for density in ("number_density", "flux_density"):
        assert np.trapezoid(np.multiply(pores[density], pores["radius"]), np.log(pores["radius"])) == pytest.approx(
            1, abs=2e-3
        )
    assert found.porosity == pytest.approx(math.pi * 0.026, rel=0.03)


@pytest.mark.parametrize("switch", ["physics.hydration", "membrane.pressure_term"])
def test_the_papers_switches_act(switch):
    on, off = (simulate(two_sugars(), {switch: state}) for state in (True, False))
    assert off.observed_rejection["DP1"] > on.observed_rejection["DP1"] + 0.003


@pytest.mark.parametrize("option", OPTIONS)
def test_a_pore_option_acts_on_a_syrup_and_not_on_traces(option):
    for fraction in (1e-6, 0.005, 0.25, 0.45):
        base, changed = (
            simulate("fos", {"feed.mass_fraction": fraction, f"membrane.{option}": on}) for on in (False, True)
        )
        if fraction == 1e-6:
            assert changed.flux == pytest.approx(base.flux, rel=1e-5)
            assert changed.observed_rejection == pytest.approx(base.observed_rejection, abs=1e-5)
        assert changed.flux > 0
    narrow = {"feed.mass_fraction": 0.35, "membrane.pore_radius": "0.9 nm", "membrane.pore_radius_std": "0.25 nm"}
    base, changed = (simulate("fos", narrow | {f"membrane.{option}": on}) for on in (False, True))
    assert abs(changed.flux / base.flux - 1) > 0.01


def test_wide_ideal_pores_never_outrun_water():
    changes = {
        "feed.mass_fraction": 0.45,
        "membrane.pore_radius": "4 nm",
        "membrane.pore_radius_std": "1.5 nm",
        "operation.pressure": "3 bar",
    }
    found = simulate("fos", changes)
    assert found.flux <= 1.0002 * 7.06e-12 * 3e5
    assert any("too wide" in warning for warning in found.warnings)
    assert not any("too wide" in w for w in simulate("fos", changes | {"membrane.nonideal_pores": True}).warnings)


@given(st.floats(0.01, 0.35), st.floats(8, 40))
def test_flux_rises_with_pressure_and_larger_sugars_are_held_better(fraction, bar):
    vary = {"feed.mass_fraction": [fraction], "operation.pressure": [f"{bar} bar", f"{1.1 * bar} bar"]}
    low, high = (point["result"] for point in sweep("fos", vary).points)
    assert 0 < low["flux"] < high["flux"] < 7.06e-12 * 1.1e5 * bar
    assert list(low["real_rejection"].values())[2:] == sorted(list(low["real_rejection"].values())[2:])


def test_sensitivities_agree_with_finite_differences():
    exact = simulate(two_sugars(), sensitivity=["membrane.pore_radius"]).sensitivity
    low, high = (simulate(two_sugars(), {"membrane.pore_radius": f"{nm} nm"}) for nm in (1.2899, 1.2901))
    slope = (high.observed_rejection["DP4"] - low.observed_rejection["DP4"]) / 2e-13
    assert exact["observed_rejection.DP4"]["membrane.pore_radius"]["derivative"] == pytest.approx(slope, rel=1e-5)
