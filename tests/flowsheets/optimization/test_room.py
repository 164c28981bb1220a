"""What an optimum's limits cost, and the ranges within 1 % of it."""

import pytest

from porewise.data import load_case
from porewise.flowsheets import optimize, simulate
from tests.cases import MODULE, two_sugars

ELEMENTS = {"element": {"area": "7.6 m^2", "length": "1 m", "max_pressure": "22 bar"}, "vessels": 2}
PLANT = two_sugars(
    "spiegler_kedem",
    {
        "process": MODULE,
        "channel": {"mass_transfer_coefficient": "20 um/s"},
        "costing": {"product": ["DP4"], "membrane": "150 USD/m^2"},
        "optimize": {"minimize": "cost", "subject_to": {"purity": {"min": 0.6}}},
        "optimize.vary": {
            "operation.pressure": ["10 bar", "40 bar"],
            "process.recovery": [0.1, 0.8],
            "feed.mass_fraction": [0.01, 0.06],
        },
    },
)
ARRAY = two_sugars(
    "fixed",
    {
        "process": {"kind": "module", "feed_flow": "2000 kg/h"} | ELEMENTS,
        "optimize": {"maximize": "flux", "vary": {"operation.pressure": ["10 bar", "40 bar"]}},
    },
)


def with_limit(case, key, side, value):
    if key in case.optimize.vary:
        ends = [
            end.written(value if own == side else end) for own, end in zip(("lower", "upper"), case.decisions()[key])
        ]
        return case.updated({f"optimize.vary.{key}": ends})
    if key in case.numbers():
        return case.with_numbers({key: value})
    return case.updated({f"optimize.subject_to.{key}.{'min' if side == 'lower' else 'max'}": value})


@pytest.mark.parametrize(
    ("case", "binding"), [(PLANT, {"purity", "feed.mass_fraction"}), (ARRAY, {"process.element.max_pressure"})]
)
def test_multipliers_are_the_finite_differences_of_the_optimum(case, binding):
    limits = optimize(case).limits
    assert set(limits) == binding
    for key, limit in limits.items():
        below, above = (
            optimize(with_limit(case, key, limit["side"], f * limit["value"])).objective for f in (0.999, 1.001)
        )
        assert limit["multiplier"] == pytest.approx((above - below) / (0.002 * limit["value"]), rel=1e-3)


def test_the_best_feeds_range_ends_where_a_per_cent_is_lost():
    best = optimize("fos")
    assert best.limits == {}
    for end in ("lower", "upper"):
        found = simulate("fos", {"feed.mass_fraction": best.near_best["feed.mass_fraction"][end]}).solute_mass_flux
        assert (found["DP1"] + found["DP2"]) / best.objective == pytest.approx(0.99, abs=1e-4)


def test_a_range_that_starts_at_the_onset_of_gel():
    best = optimize("bsa_clean")
    near = best.near_best["operation.pressure"]
    assert near["upper"] == pytest.approx(best.pressure)
    assert simulate(best.case.with_numbers({"operation.pressure": near["lower"]})).flux / best.flux == pytest.approx(
        0.99, abs=1e-4
    )


@pytest.mark.parametrize(("fixed", "tolerance"), [([], 3e-3), (["feed.mass_fraction"], 2e-4)])
def test_at_a_ranges_end_the_other_decisions_can_just_keep_the_per_cent(fixed, tolerance):
    case = load_case(PLANT, {"feed.mass_fraction": 0.06} | {f"optimize.vary.{key}": None for key in fixed})
    best = optimize(case)
    near = best.near_best["operation.pressure"]
    assert near["is_estimate"] == (not fixed)
    for end in ("lower", "upper"):
        held = case.with_numbers({"operation.pressure": near[end]}).updated({"optimize.vary.operation.pressure": None})
        assert optimize(held).objective / best.objective == pytest.approx(1.01, abs=tolerance)
