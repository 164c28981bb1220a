"""Stages by what comes out, recipes, and costs, against their closed forms for fixed rejections in dilute liquids."""

import math

import openpyxl
import pytest
from pyomo.environ import TransformationFactory
from pyomo.network import Arc

from porewise.data import InputError, NoSolutionError, load_case
from porewise.flowsheets import Process, optimize, simulate, sweep
from porewise.models import MembraneCosting, MembraneModule, SolutionFeed, new_flowsheet
from porewise.scripts.report import write_report

REJECTIONS = {"sucrose": 0.9, "glucose": 0.3}
MEMBRANE = {"model": "fixed", "permeability": "5 LMH/bar", "rejection": REJECTIONS}
LOOP = {"mixing": "well_mixed"}
MODULE = {"kind": "module", "feed_flow": "1 m^3/h"}
BATCH = {"kind": "batch", "volume": "1 m^3", "area": "10 m^2"}
YEAR = 365.25 * 86400


def plant(process, **tables):
    feed = {"temperature": "25 degC", "concentration": {"sucrose": "0.1 g/L", "glucose": "0.1 g/L"}}
    case = {
        "feed": feed,
        "membrane": MEMBRANE,
        "channel": {"polarization": "none"},
        "operation": {"pressure": "20 bar"},
    }
    return case | {"process": process} | tables


def by_solute(law):
    return pytest.approx({name: law(1 - rejection) for name, rejection in REJECTIONS.items()}, rel=2e-3)


@pytest.mark.parametrize(
    ("size", "law", "permeate"),
    [
        ({"concentration_factor": 4}, lambda s: 4**-s, 0.75),
        (LOOP | {"concentration_factor": 4}, lambda s: 1 / (1 + 3 * s), 0.75),
        (LOOP | {"concentration_factor": 4, "wash_ratio": 0.5}, lambda s: 1 / (1 + 6 * s), 1.5),
        (LOOP | {"concentration_factor": 1, "wash_flow": "2 m^3/h"}, lambda s: 1 / (1 + 2 * s), 2),
        (LOOP | {"recovery": 3, "wash_ratio": 1}, lambda s: 1 / (1 + 3 * s), 3),
    ],
)
@pytest.mark.parametrize("kind", ["module", "cascade"])
def test_a_stage_is_sized_by_what_comes_out(kind, size, law, permeate):
    result = simulate(plant(MODULE | (size if kind == "module" else {"kind": kind, "stages": {"only": size}})))
    assert result["yield"] == by_solute(law)
    assert result.area == pytest.approx(permeate * 1000 / 100, rel=2e-3)


def test_a_stage_ends_at_its_solids_or_says_that_it_is_past_them():
    assert simulate(plant(MODULE | {"retentate_mass_fraction": 5e-4})).product_mass_fraction == pytest.approx(5e-4)
    with pytest.raises(NoSolutionError, match="already as concentrated"):
        simulate(plant(MODULE | {"retentate_mass_fraction": 1e-4}))


def test_stages_in_series_share_one_pump():
    stages = {"a": {"recovery": 0.5, "pressure_drop": "2 bar", "retentate": "b"}, "b": {"recovery": 0.5, "pump": False}}
    result = simulate(plant(MODULE | {"kind": "cascade", "stages": stages}, costing={"pump_efficiency": 1}))
    assert result.stages["b"]["pressure"] == pytest.approx(18e5)
    assert result.power == pytest.approx(20e5 / 3600, rel=1e-3)


@pytest.mark.parametrize(
    "process", [MODULE | {"recovery": 0.5}, BATCH | {"steps": [{"concentrate": 2}]}], ids=["module", "batch"]
)
def test_a_margin_asks_for_more_membrane_and_idle_hours_for_more_capital(process):
    plain = simulate(plant(process, costing={}))
    careful = simulate(plant(process | {"flux_margin": "20 %"}, costing={}))
    size = "duration" if "duration" in plain else "area"
    assert careful[size] == pytest.approx(plain[size] / 0.8) and careful["yield"] == pytest.approx(plain["yield"])
    idle = simulate(plant(process | {"operating_hours": "12 h/day"}, costing={}))
    assert idle.cost_breakdown["capital"] == pytest.approx(2 * plain.cost_breakdown["capital"])
    assert idle.annual_product == pytest.approx(plain.annual_product / 2)


def test_a_recipe_concentrates_dilutes_washes_and_stops_on_a_result():
    steps = [
        {"concentrate": 3, "pressure": "10 bar"},
        {"dilute": 2},
        {"wash_ratio": 1, "flux": "30 LMH", "until": {"purity.sucrose": 0.9}},
        {"until": {"retentate_concentration": {"sucrose": "0.4 g/L"}}},
    ]
    result = simulate(plant(BATCH | {"steps": steps}))
    washes = (math.log(9) - 0.6 * math.log(3)) / 0.6
    factor = (4 / (3**0.9 / 2 * math.exp(-0.1 * washes))) ** (1 / 0.9)
    hours = [2 / 3 / 0.5, 0, washes * 2 / 3 / 0.3, 2 / 3 * (1 - 1 / factor) / 1.0]
    assert [step["duration"] / 3600 for step in result.steps] == pytest.approx(hours, rel=2e-3)
    assert result["yield"] == by_solute(lambda s: math.exp(-s * (math.log(3 * factor) + washes)))
    assert result.wash_volume == pytest.approx(1 / 3 + washes * 2 / 3, rel=2e-3)


def test_a_dilution_with_a_buffer_moves_the_pH_as_mixing_does():
    feed = {"temperature": "25 degC", "pH": 4, "concentration": {"acetate": "1 mmol/L"}, "balance_with": "Na"}
    steps = [{"dilute": 2, "wash": {"pH": 6, "concentration": {"acetate": "1 mmol/L"}}}, {"concentrate": 1.5}]
    case = plant(
        BATCH | {"steps": steps}, feed=feed, membrane=MEMBRANE | {"rejection": {"acetate": 0, "Na": 0, "Cl": 0}}
    )
    mixed = simulate(case).profiles["batch"]["pH"]
    assert mixed[1] == pytest.approx(4.78, abs=0.02) and mixed[-1] == pytest.approx(mixed[1], abs=1e-4)


def test_a_steps_cross_flow_and_a_feed_flux_are_velocities():
    spacer = {"spacer_height": "0.5 mm", "spacer_porosity": 0.8, "length": "0.2 m"}
    given = simulate(plant(BATCH | {"steps": [{"concentrate": 2}]}, channel=spacer | {"velocity": "0.1 m/s"}))
    by_flux = simulate(plant(BATCH | {"steps": [{"concentrate": 2}]}, channel=spacer | {"feed_flux": "6 L/min/m^2"}))
    by_step = simulate(
        plant(BATCH | {"steps": [{"concentrate": 2, "velocity": "0.1 m/s"}]}, channel=spacer | {"velocity": "1 m/s"})
    )
    assert by_flux["yield"] == pytest.approx(given["yield"]) and by_step["yield"] == pytest.approx(given["yield"])


def test_a_batch_cannot_go_below_its_holdup_and_an_optimum_stops_there():
    case = plant(BATCH | {"holdup": "100 L", "steps": [{"concentrate": 30}]})
    with pytest.raises(NoSolutionError, match="smaller than its hold-up of 100 L"):
        simulate(case)
    best = optimize(
        case,
        {"process.steps.1.concentrate": 2},
        maximize="product_mass_fraction",
        vary={"process.steps.1.concentrate": (1, 50)},
    )
    assert best.volume == pytest.approx(0.1, rel=1e-4)


def test_six_flat_pieces_find_the_least_time_of_diafiltration():
    """Under gel the flux is k ln(c_gel / c). The best is to concentrate, wash at constant volume, and concentrate again
    (Ng, Lundblad and Mitra 1976). Here the protein's own volume shuts the sugar out, which moves that wash a little."""
    from scipy.integrate import quad
    from scipy.optimize import minimize_scalar

    feed = {"temperature": "20 degC", "concentration": {"protein": "10 g/L", "glucose": "1 g/L"}}
    ends = {"duration": ["0.01 s", "3 h"], "wash_ratio": [0, 1]}
    best = optimize(
        plant(
            BATCH | {"steps": [{"duration": "10 min", "wash_ratio": 0.5} for _ in range(6)]},
            feed=feed,
            solutes={"protein": {"gel_concentration": "300 g/L"}},
            membrane={"model": "retentive", "permeability": "5000 LMH/bar"},
            channel={"mass_transfer_coefficient": "1e-5 m/s"},
            numerics={"elements": 2},
        ),
        minimize="duration",
        vary={f"process.steps.{n}.{key}": own for n in range(1, 7) for key, own in ends.items()},
        subject_to={
            "retentate_concentration.protein": {"min": "150 g/L"},
            "retentate_concentration.glucose": {"max": "0.01 g/L"},
        },
    )
    flow, free = lambda c: 10 * 1e-5 * math.log(300 / c), lambda c: 1 - c * 40253 / 36560 / 1000
    concentrating = quad(lambda c: 10 / c**2 / flow(c), 10, 150)[0]
    washing = minimize_scalar(
        lambda c: math.log(100 * free(150) / free(10)) * 10 / c * free(c) / flow(c), bounds=(10, 150)
    )
    assert best.objective == pytest.approx(concentrating + washing.fun, rel=0.01)
    assert best.optimum["process.steps.1.wash_ratio"] < 0.01


SYRUP = {"temperature": "25 degC", "mass_fraction": 0.05, "composition": {"sucrose": 1, "glucose": 1}}


@pytest.mark.parametrize(
    "process",
    [
        {"kind": "module", "solids_flow": "10 kg/h", "recovery": 0.2},
        {"kind": "batch", "solids": "10 kg", "area": "1 m^2", "steps": [{"concentrate": 1.2}]},
    ],
    ids=["module", "batch"],
)
def test_the_solids_are_held_and_their_water_is_paid_for(process):
    prices = {"dilute_from": "50 Brix", "wash_water": "1 USD/kg"}
    found = sweep(plant(process, feed=SYRUP, costing=prices), {"feed.mass_fraction": [0.02, 0.05]})
    for point, fraction in zip(found.points, (0.02, 0.05)):
        result = point["result"]
        fed = result["annual_product"] / result["product_yield"] * result.get("duration", 3600)
        assert fed == pytest.approx(10)
        assert result["cost_breakdown"]["dilution_water"] == pytest.approx((1 / fraction - 2) / result["product_yield"])
    assert not any("larger plant" in warning for warning in found.warnings)


def test_a_strength_that_varies_at_a_fixed_flow_warns():
    found = sweep(plant(MODULE | {"recovery": 0.2}, feed=SYRUP), {"feed.mass_fraction": [0.02, 0.05]})
    assert any("process.solids_flow" in warning for warning in found.warnings)


FOOD = {"labour": "36 EUR/h", "cleaning": "0.24 EUR/m^2/day", "effluent": "2 €/m^3", "prices": "food"}


def test_a_food_plants_costs_are_in_its_own_currency_and_its_defaults_are_named():
    result = simulate(plant(MODULE | {"concentration_factor": 2, "product": "permeate"}, costing=FOOD))
    rates = {cause: cost * result.annual_product for cause, cost in result.cost_breakdown.items()}
    assert [rates[cause] * 3600 for cause in ("labour", "cleaning", "effluent")] == pytest.approx(
        [36, 0.05, 1], rel=5e-3
    )
    assert rates["membrane_replacement"] == pytest.approx(240 * result.area * 0.5 / YEAR)
    assert result.cost_per_volume == pytest.approx(sum(rates.values()) * 3600 / 0.5, rel=1e-3)
    assert repr(result).startswith("It costs") and "EUR/m3 of permeate" in repr(result) and "USD/" not in repr(result)
    assert any("default prices" in warning and "one for one" in warning for warning in result.warnings)
    assert load_case(result.case).with_numbers({"costing.membrane": 100.0}).costing.currency == "EUR"
    with pytest.raises(InputError, match="one currency"):
        load_case(plant(MODULE | {"recovery": 0.5}, costing=FOOD | {"stage": "5 USD"}))


def test_a_loops_pump_is_not_left_out_in_silence():
    assert any(
        "leaves out the pump" in w for w in simulate(plant(MODULE | LOOP | {"recovery": 0.5}, costing={})).warnings
    )


def test_by_hand_a_loop_takes_the_same_specifications_and_costs():
    size, prices = LOOP | {"concentration_factor": 2, "wash_ratio": 0.5}, {"effluent": "2 USD/m^3", "labour": "9 USD/h"}
    expected = simulate(
        plant({"kind": "module", "solids_flow": "10 kg/h", "flux_margin": 0.1} | size, feed=SYRUP, costing=prices)
    )
    fs = new_flowsheet(["sucrose", "glucose"])
    fs.feed = SolutionFeed(solids_flow="10 kg/h", pressure="21.01325 bar", **SYRUP)
    fs.water = SolutionFeed(flow="1 kg/h", temperature="25 degC")
    fs.loop = MembraneModule(
        membrane=MEMBRANE, channel={"polarization": "none"}, has_wash_inlet=True, flux_margin=0.1, **LOOP
    )
    fs.pipe, fs.hose = (
        Arc(source=fs.feed.outlet, destination=fs.loop.inlet),
        Arc(source=fs.water.outlet, destination=fs.loop.wash_inlet),
    )
    TransformationFactory("network.expand_arcs").apply_to(fs)
    fs.loop.concentration_factor.fix(2)
    fs.loop.wash_ratio.fix(0.5)
    fs.water.flow.unfix()
    fs.costing = MembraneCosting(prices=prices)
    fs.costing.cost_plant(fs.loop.retentate)
    found = simulate(Process(fs))
    for key in ("cost_breakdown", "cost_per_volume", "product_yield", "water_use"):
        assert found[key] == pytest.approx(expected[key], rel=1e-6)


def test_the_report_leads_with_the_decision_and_its_workbook_balances(tmp_path):
    own = {"=sugar": {"molar_mass": "342 g/mol"}}
    feed = {"temperature": "25 degC", "concentration": {"=sugar": "10 g/L", "glucose": "10 g/L"}}
    membrane = MEMBRANE | {"rejection": {"=sugar": 0.9, "glucose": 0.3}}
    process = BATCH | {"steps": [{"diafilter": 2}], "wash": {"concentration": {"glucose": "1 g/L"}}}
    write_report(simulate(plant(process, feed=feed, solutes=own, membrane=membrane, costing={})), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.index("Largest costs") < page.index("<img") < page.index("Every component in every stream")
    header, fed, wash, kept, passed = openpyxl.load_workbook(tmp_path / "balance.xlsx").worksheets[0].rows
    assert (header[3].value, header[3].data_type, fed[3].value) == ("=sugar", "s", pytest.approx(10))
    for column in range(1, 5):
        assert fed[column].value + wash[column].value == pytest.approx(kept[column].value + passed[column].value)


@pytest.mark.parametrize(
    ("process", "words"),
    [
        (MODULE | {"concentration_factor": 0.5}, "above 1 without a wash_flow"),
        (MODULE | LOOP | {"concentration_factor": 2, "wash_ratio": 1}, "nothing is concentrated"),
        (MODULE | {"recovery": 0.5, "wash_ratio": 0.5}, "well_mixed"),
        (MODULE | {"recovery": 0.5, "solids_flow": "1 kg/h"}, "both given"),
        (MODULE | {"kind": "cascade", "stages": {"a": {"recovery": 0.5, "pump": False}}}, "earlier stage's retentate"),
        (BATCH | {"steps": [{"dilute": 2, "concentrate": 2}]}, "a step of its own"),
        (BATCH | {"steps": [{"until": {"cost": 2}}]}, "no result that a step can end on"),
        (BATCH | {"steps": [{"until": {"purity.salt": 0.5}}]}, "no result of this batch"),
        (BATCH | {"steps": [{"concentrate": 2, "velocity": "1 m/s"}]}, "needs a channel with a velocity"),
    ],
)
def test_a_specification_that_cannot_be_meant_is_refused(process, words):
    with pytest.raises(InputError, match=words):
        simulate(plant(process))
