import pytest

from porewise.data import NoSolutionError
from porewise.flowsheets import optimize, sweep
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
        NoSolutionError, match=f"highest purity.* that was reached within optimize.vary is {100 * purest:.2f} %"
    ):
        optimize(two_sugars("fixed", changes))
