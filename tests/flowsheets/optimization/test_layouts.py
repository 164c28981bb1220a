import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from porewise.data import InputError, NoSolutionError, load_case
from porewise.flowsheets import optimize, pareto, simulate, sweep
from porewise.flowsheets.optimization.layouts.routes import Routes
from tests.cases import assert_balances_close
from tests.scripts.test_output_folder import assert_names_were_foreseen

SIDES = ("permeate", "retentate")
REJECTIONS, FEED = np.array([0.9, 0.15]), np.array([3.0, 1.0])


def dilute(purity, kept, stages=2):
    """Without osmosis, the least area is the least permeate."""
    return load_case(
        "layout",
        {
            "feed.concentration": {"sucrose": "3 mg/L", "glycerol": "1 mg/L"},
            "process.stages": {"first": {"pressure": "10 bar", "recovery": 0.5}},
            "optimize": {"minimize": "area", "layout": {"stages": stages}},
            "optimize.subject_to": {"purity": {"min": purity}, "yield": {"min": kept}},
            "optimize.vary": {"process.stages.first.recovery": [0.05, 0.95]},
        },
    )


def least_area(ways, purity, kept):
    """Over a grid of two recoveries, from the closed form for plug flow. ``ways`` are places from 0 to 3, by outlet."""
    recoveries = np.array(list(itertools.product(np.linspace(0.05, 0.95, 301), repeat=2)))
    flows = []
    for rejection in (0.0, *REJECTIONS):
        staying, routes = (1 - recoveries) ** (1 - rejection), np.zeros((len(recoveries), 4, 4))
        for (stage, is_retentate), place in zip(np.ndindex(2, 2), ways):
            routes[:, place, stage] += staying[:, stage] if is_retentate else 1 - staying[:, stage]
        flows.append(np.linalg.inv(np.eye(4) - routes)[:, :, 0])
    sugar, glycerol = (amount * flow[:, 3] for amount, flow in zip(FEED, flows[1:]))
    is_good = (sugar >= purity * (sugar + glycerol)) & (sugar >= kept * FEED[0])
    return (flows[0][:, :2] * recoveries).sum(axis=1)[is_good].min(initial=np.inf) * 5000 / 40


@pytest.mark.parametrize(("purity", "kept"), [(0.9, 0.95), pytest.param(0.975, 0.7, marks=pytest.mark.long)])
def test_two_stages_with_fixed_rejections_beat_every_listed_layout(purity, kept):
    listed = [
        ways
        for ways in itertools.product((1, 2, 3), (1, 2, 3), (0, 2, 3), (0, 2, 3))
        if 1 in ways[:2] and {2, 3} <= set(ways)
    ]
    best = min(least_area(ways, purity, kept) for ways in listed)
    found = optimize(dilute(purity, kept))
    assert found.area <= best * 1.001
    whole = [layout["objective"] for layout in found.layouts if "%" not in layout["connections"]]
    assert min(whole) == pytest.approx(best, rel=0.015)  # The grid's step.


@pytest.fixture(scope="module")
def chosen():
    return optimize("layout")


def test_the_answer_and_its_runners_up_are_ordinary_cases(chosen, tmp_path):
    assert_names_were_foreseen(chosen, tmp_path, load_case("layout"))
    assert_balances_close(chosen.streams)
    for name, layout in zip(["optimum", "runner_up_1", "runner_up_2"], chosen.layouts, strict=True):
        found = simulate(tmp_path / f"{name}.toml")
        assert found.cost == pytest.approx(layout["objective"], rel=1e-8)
        assert found.purity["sucrose"] > 0.9 - 1e-6 and found["yield"]["sucrose"] > 0.95 - 1e-6
    assert optimize(tmp_path / "optimum.toml").cost == pytest.approx(chosen.cost, rel=1e-6)
    assert "local" in chosen.warnings[-1]


def test_a_stages_price_is_in_the_cost(chosen):
    free = simulate(chosen.case, {"costing.stage": None})
    assert chosen.capital_cost - free.capital_cost == pytest.approx(2 * 2000 * len(chosen.stages))


def test_a_stage_that_is_not_needed_goes_and_workers_change_nothing():
    case = dilute(0.8, 0.9).updated({"optimize.minimize": "cost"})
    alone, shared = (optimize(case, workers=workers) for workers in (1, 2))
    assert list(alone.stages) == ["first"]
    assert alone.layouts == shared.layouts


def test_nothing_need_be_drawn_and_a_module_will_do():
    bare = {"optimize.vary": None, "operation.pressure": "10 bar", "process.stages": None}
    expected = (1 - (FEED[0] / FEED[1] / 4) ** (1 / (REJECTIONS[0] - REJECTIONS[1]))) * 5000 / 40
    assert optimize(dilute(0.8, 0.9, 1), bare).area == pytest.approx(expected, rel=1e-3)
    module = bare | {"process.kind": "module", "process.area": "5 m^2"}
    assert optimize(dilute(0.8, 0.9, 1), module).area == pytest.approx(expected, rel=1e-3)
    with pytest.raises(InputError, match=r"process\.stages is missing"):
        simulate(dilute(0.8, 0.9), bare)


def test_washed_stages_and_one_with_its_own_membrane():
    tight = load_case("layout").to_dict()["membrane"] | {"rejection": {"sucrose": 0.99, "glycerol": 0.3}}
    stages = {
        "loop": {
            "pressure": "25 bar",
            "area": "20 m^2",
            "mixing": "well_mixed",
            "wash_flow": "1 m^3/h",
            "permeate": "polisher",
        },
        "polisher": {"pressure": "25 bar", "recovery": 0.5, "membrane": tight, "retentate": "loop"},
    }
    vary = {"process.stages.loop.wash_flow": ["0 m^3/h", "20 m^3/h"], "process.stages.loop.area": ["1 m^2", "500 m^2"]}
    vary["process.stages.polisher.recovery"] = [0.1, 0.95]
    case = load_case("layout", {"process.stages": stages, "optimize.vary": vary, "optimize.layout.stages": 2})
    found = optimize(case)
    assert found.cost <= optimize(case, {"optimize.layout": None}).cost * (1 + 1e-6)
    assert simulate(found.case).cost == pytest.approx(found.cost)


def test_what_cannot_be_laid_out_is_refused():
    with pytest.raises(NoSolutionError, match=r"No layout .* nearest .* purity of at least 99.9 %"):
        optimize(dilute(0.999, 0.9, 1))
    with pytest.raises(InputError, match=r"needs process\.kind"):
        optimize("fos", {"optimize.layout.stages": 2})
    with pytest.raises(InputError, match="only in a plain optimize"):
        pareto("layout")
    with pytest.raises(InputError, match="only in a plain optimize"):
        sweep("layout", {"costing.stage": ["1 USD"]}, task="optimize")


@settings(max_examples=50)
@given(st.lists(st.integers(0, 100), min_size=1, max_size=4))
def test_a_grown_layout_can_be_worked_and_gives_its_parent_back(picks):
    routes = Routes.single("s0")
    for number, pick in enumerate(picks, 1):
        parent, children = routes, routes.grown(f"s{number}", leaving=True)
        routes = children[pick % len(children)]
        assert routes.is_workable and len(routes.stages) == number + 1
        assert parent in [routes.without(f"s{number}", side) for side in SIDES]


@pytest.mark.long
def test_the_example_cascades_layout_is_cheaper_than_the_drawn_one():
    found = optimize("cascade", {"optimize.layout.stages": 3})
    assert simulate(found.case).cost == pytest.approx(found.cost)
    assert found.cost < optimize("cascade").cost


def test_a_recovery_is_not_met_by_piping_the_retentate_into_the_permeate():
    found = optimize(dilute(0.8, 0.9, 1), {"optimize.subject_to": {"recovery": {"min": 0.6}}})
    assert found.area == pytest.approx(0.6 * 5000 / 40, rel=1e-3)
