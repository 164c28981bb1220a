import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from porewise.data import NoSolutionError, load_case
from porewise.flowsheets import optimize, pareto, properties, simulate
from tests.cases import BATCH, FIXED, LAWS, LMH, MODULE, assert_balances_close, two_sugars

DILUTE = {"feed.mass_fraction": 1e-6, "channel": {"polarization": "none"}}
WATER_FLUX = 2.5 * 20 * LMH
WASHING = load_case(
    "washing",
    {
        "channel": {"polarization": "none"},
        "physics.properties": "published",
        "membrane": FIXED,
        "feed.composition": {"DP1": 1, "DP4": 1},
        "optimize.solutes": ["DP4"],
    },
)


@settings(max_examples=8)
@given(st.floats(1, 8), st.floats(0, 6))
def test_a_batch_with_fixed_rejections_has_a_closed_form(factor, washes):
    steps = [{"concentrate": factor}, {"diafilter": washes}]
    found = simulate("diafiltration", {"feed.mass_fraction": 1e-6, "process.steps": steps})
    expected = {n: (factor * math.exp(washes)) ** (r - 1) for n, r in FIXED["rejection"].items()}
    assert found["yield"] == pytest.approx(expected, rel=1e-3)
    assert found.purity["DP4"] == pytest.approx(expected["DP4"] / sum(expected.values()), rel=1e-3)
    assert found.wash_volume == pytest.approx(0.1 / factor * washes, rel=1e-3, abs=1e-12)
    assert found.duration == pytest.approx(0.1 * (1 + (washes - 1) / factor) / (10 * WATER_FLUX), rel=1e-3, abs=1e-6)


def test_variable_volume_diafiltration_and_timed_steps():
    found = simulate("diafiltration", DILUTE | {"process.steps": [{"concentrate": 3, "wash_ratio": 0.6}]})
    assert found["yield"]["DP1"] == pytest.approx(3 ** (-0.9 / 0.4), rel=1e-3)
    timed = simulate(
        "diafiltration", DILUTE | {"process.steps": [{"duration": f"{found.duration} s", "wash_ratio": 0.6}]}
    )
    assert timed.volume == pytest.approx(0.1 / 3, rel=1e-6)


def test_a_batch_at_constant_flux_takes_its_permeate_volume_over_that_flux():
    assert simulate("diafiltration", {"operation": {"flux": "20 L/(m^2*h)"}}).duration == pytest.approx(4500, rel=1e-4)


@settings(max_examples=8)
@given(st.floats(0.01, 0.95))
def test_modules_with_fixed_rejections_have_closed_forms(recovery):
    case = two_sugars("fixed", DILUTE | {"process": MODULE | {"recovery": recovery}, "numerics": {}})
    plug, mixed = simulate(case), simulate(case, {"process.mixing": "well_mixed"})
    for name, rejection in FIXED["rejection"].items():
        assert plug["yield"][name] == pytest.approx((1 - recovery) ** (1 - rejection), rel=1e-3)
        assert mixed["yield"][name] == pytest.approx((1 - recovery) / (1 - recovery * rejection), rel=1e-3)
    assert [plug.area, mixed.area] == pytest.approx([recovery * 150 / 3600 / 990.2 / WATER_FLUX] * 2, rel=1e-3)


@pytest.mark.parametrize("wash", [0, 300])
def test_continuous_diafiltration(wash):
    process = MODULE | {"mixing": "well_mixed", "wash_flow": f"{wash} kg/h", "recovery": 0.5 + wash / 150}
    found = simulate(two_sugars("fixed", DILUTE | {"process": process}))
    assert found["yield"]["DP1"] == pytest.approx(0.5 / (0.5 + 0.9 * process["recovery"]), rel=1e-4)
    assert_balances_close(found.streams)


@pytest.mark.parametrize("polarization", ["maxwell_stefan", "film", "none"])
@pytest.mark.parametrize("law", LAWS)
def test_a_tiny_module_and_a_batchs_start_equal_the_test_cell(law, polarization):
    case = two_sugars(law, {"channel.polarization": polarization})
    cell, module = simulate(case), simulate(case, {"process": MODULE | {"recovery": 1e-6}})
    batch = simulate(case, {"process": BATCH | {"steps": [{"diafilter": 0.5}]}}).profiles["batch"]
    assert [module.flux, batch["flux"][0]] == pytest.approx([cell.flux] * 2, rel=1e-4)
    assert module.observed_rejection == pytest.approx(cell.observed_rejection, abs=1e-5)


def test_protein_in_a_module_and_a_batch():
    case = load_case("bsa", {"numerics": {"elements": 1, "channel_elements": 1}})
    module = simulate(case, {"process": MODULE})
    assert module.profiles["module"]["flux"][0] == pytest.approx(simulate(case).flux)
    assert module["yield"]["BSA"] == pytest.approx(1)
    assert_balances_close(module.streams)
    batch = simulate(case, {"process": BATCH})
    assert batch["yield"] == pytest.approx({"BSA": 1, "NaCl": math.exp(-1) / 1.5}, rel=1e-3)


@pytest.mark.parametrize("elements", [1, 3, 20])
def test_balances_close_on_any_mesh(elements):
    found = simulate(two_sugars("spiegler_kedem", {"process": MODULE, "numerics.elements": elements}))
    assert_balances_close(found.streams)
    assert sum(found.streams["permeate"]["mass_flow"].values()) == pytest.approx(0.4 * 150 / 3600, rel=1e-8)


def test_the_shipped_module_concentrates_and_slows_along_its_length():
    found = simulate("module")
    assert_balances_close(found.streams)
    for name, sign in (("mass_fraction", 1), ("velocity", -1), ("pressure", -1), ("flux", -1)):
        along = [sign * number for number in found.profiles["module"][name]]
        assert along == sorted(set(along))


def test_area_and_recovery_agree_from_cold():
    area = simulate(two_sugars(), {"process": MODULE | {"recovery": 0.7}}).area
    found = simulate(two_sugars(), {"process": {"kind": "module", "feed_flow": "150 kg/h", "area": f"{area} m^2"}})
    assert found.recovery == pytest.approx(0.7, rel=1e-8)


@pytest.mark.parametrize("process", [MODULE, BATCH])
def test_an_absent_solute_changes_nothing(process):
    without, absent = (
        simulate(two_sugars(), {"process": process, "feed.composition": c}) for c in ({"DP1": 1}, {"DP1": 1, "DP4": 0})
    )
    assert (absent["yield"]["DP1"], absent.purity["DP4"]) == (pytest.approx(without["yield"]["DP1"], rel=1e-8), 0)


def test_an_unreachable_recovery_stops_at_the_osmotic_limit():
    held = {"membrane.rejection": {"DP1": 1, "DP4": 1}, "process": MODULE | {"recovery": 0.9}}
    with pytest.raises(NoSolutionError, match=r"is reachable.*osmotic") as refusal:
        simulate(two_sugars("fixed", held | {"channel": {"polarization": "none"}}))
    reachable = float(re.search(r"only (\S+) %", str(refusal.value))[1]) / 100
    retentate = properties(two_sugars(), {"feed.mass_fraction": 0.1 / (1 - reachable)})
    assert retentate.osmotic_pressure == pytest.approx(2e6, rel=0.005)


def test_balances_close_around_a_cascade_with_90_percent_recycle():
    stages = {
        "a": {"recovery": 0.1, "permeate": "b", "retentate_recycle": {"to": "a", "share": 0.9}},
        "b": {"area": "2 m^2", "pressure": "10 bar", "membrane": FIXED, "retentate": "a"},
    }
    streams = simulate(
        two_sugars(), {"process": {"kind": "cascade", "feed_flow": "150 kg/h", "stages": stages}}
    ).streams
    assert_balances_close(streams)
    for stage in stages:
        assert_balances_close(streams, [f"{stage}_inlet"], [f"{stage}_permeate", f"{stage}_retentate"])
    assert sum(streams["a_inlet"]["mass_flow"].values()) > 5 * 150 / 3600


def test_costs_follow_from_the_prices_by_hand():
    found = simulate(
        two_sugars("fixed", DILUTE | {"process": MODULE, "costing": {"product": ["DP4"], "lost_product": "2 USD/kg"}})
    )
    year, kept, feed = 365.25 * 86400, 0.6**0.05, 150 / 3600
    power, membrane = feed / 990.2 * 2e6 / 0.75, 15 * found.area
    rate = (0.1 * 2 * (membrane + 1.908 * power) + 0.2 * membrane) / year + 0.07 * power / 3.6e6
    assert found.cost == pytest.approx(rate / (feed * 0.5e-6 * kept) + 2 * (1 - kept) / kept, rel=1e-3)
    batch = simulate("diafiltration", {"costing": {}})
    product = 0.1 * 990.5 * 0.0005 * sum(batch["yield"].values())
    assert batch.cost_breakdown["wash_water"] == pytest.approx(0.001 * batch.wash_water / product, rel=1e-3)


def test_the_best_concentration_to_wash_at_beats_its_neighbours():
    best = optimize(WASHING)
    factor, washes = best.optimum.values()
    assert (best.purity["DP4"], best.on_bound) == (pytest.approx(0.975), {})
    for other in (0.9 * factor, 1.1 * factor):
        same_purity = washes + math.log(factor / other)  # With fixed rejections, the logarithms trade one for one.
        found = simulate(WASHING, {"process.steps": [{"concentrate": other}, {"diafilter": same_purity}]})
        assert (found.purity["DP4"], found.duration > best.duration) == (pytest.approx(0.975), True)


def test_the_pareto_front_of_fixed_rejections_has_a_closed_form():
    front = [point["inputs"] for point in pareto(WASHING, points=4).points]
    for point in front:
        assert point["purity"] == pytest.approx(1 / (1 + point["yield"] ** (0.85 / 0.05)), abs=1e-5)
    assert front[0]["purity"] < 0.51 < 0.999 < front[-1]["purity"]


def test_an_unreachable_purity_says_what_is_reachable():
    with pytest.raises(NoSolutionError, match=f"is {100 / (1 + (10 * math.e) ** -0.85):.4g} %"):
        optimize(WASHING, {"optimize.vary.process.steps.2.diafilter": [0, 1]})
