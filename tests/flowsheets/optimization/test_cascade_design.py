import pytest

from porewise.data import NoSolutionError
from porewise.flowsheets import optimize, simulate, sweep
from tests.cases import assert_balances_close, two_sugars

PRODUCT = ["DP3", "DP4", "DP5", "DP6", "DP7"]
SYRUP = dict(zip(PRODUCT, [28.8, 22.5, 16.9, 12.2, 5.9]))


def meets_the_requirements(found):
    kept = sum(found["yield"][name] * share for name, share in SYRUP.items()) / sum(SYRUP.values())
    return sum(found["purity"][name] for name in PRODUCT) > 0.94 - 1e-7 and kept > 0.92 - 1e-7


@pytest.mark.long
def test_no_neighbour_of_the_cascades_optimum_is_both_feasible_and_cheaper():
    best = optimize("cascade")
    assert meets_the_requirements(best)
    assert_balances_close(best.streams)
    ranges = {}
    for key, bounds in best.case.decisions().items():
        number = best.case.number(key)
        ranges[key] = [number.written(end) for end in (0.97 * number, min(1.03 * number, bounds[1]))]
    neighbours = [point["result"] for point in sweep(best.case, ranges, samples=30).points]
    feasible = [found["cost"] for found in neighbours if meets_the_requirements(found)]
    assert feasible
    assert min(found["cost"] for found in neighbours) < best.cost < min(feasible)


def test_a_purity_out_of_reach_is_refused_with_the_best_that_can_be():
    """Fixed rejections R leave (1 - recovery)^(1 - R) of each solute, so the purest is at the highest recovery."""
    changes = {
        "feed.mass_fraction": 1e-5,
        "channel": {"polarization": "none"},
        "process": {"kind": "cascade", "feed_flow": "1 kg/s", "stages": {"only": {"recovery": 0.3}}},
        "optimize": {"minimize": "area", "vary": {"process.stages.only.recovery": [0.1, 0.9]}},
        "optimize.subject_to": {"purity.DP4": {"min": 0.95}},
    }
    purest = 1 / (1 + 0.1 ** (0.95 - 0.1))
    with pytest.raises(
        NoSolutionError, match=f"highest purity.DP4 that was reached within optimize.vary is {100 * purest:.2f} %"
    ):
        optimize(two_sugars("fixed", changes))


def test_a_search_that_would_shut_a_stage_ends_at_the_edge_and_says_so():
    """With these requirements two stages are enough, and the search lets the second one's pressure go."""
    asked = {"optimize.subject_to": {"purity": {"min": 0.917}, "yield": {"min": 0.884}}, "feed.mass_fraction": 0.082}
    best = optimize("cascade", asked)
    again = simulate(best.case)
    assert again.product_purity > 0.917 - 1e-6 and again.product_yield > 0.884 - 1e-6
    assert again.stages["second"]["pressure_drop"] == pytest.approx(0.9 * again.stages["second"]["pressure"], rel=1e-3)
    assert any(warning.startswith("In stage second, the pressure drop takes 90 %") for warning in best.warnings)


@pytest.mark.long
def test_ipopt_alone_finds_the_examples_optimum_though_its_narrowest_pores_close():
    by_default, alone = optimize("cascade"), optimize("cascade", {"numerics.solver": "ipopt"})
    assert alone.objective == pytest.approx(by_default.objective, rel=1e-6)
