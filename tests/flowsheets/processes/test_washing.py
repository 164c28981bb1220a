"""Wash liquids, buffer exchange, and the questions that a designer asks of them."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from porewise.data import InputError
from porewise.flowsheets import fit, optimize, properties, simulate
from tests.cases import BATCH, MODULE, antibody, assert_balances_close, two_sugars, water

LONG_WASH = [{"concentrate": 10}, {"diafilter": 12}]
"""To 100 g/L, which fills a tenth of the volume."""

COLLOID = 100 / 148
COSTING = {"product": ["IgG"], "pump_efficiency": 0.5}


def exchange(wash, changes=None, steps=LONG_WASH):
    return antibody({"process": BATCH | {"steps": steps, "wash": wash}, "numerics.elements": 3} | (changes or {}))


@pytest.mark.parametrize("charge", [25, -25])
def test_a_long_wash_ends_where_exclusion_and_donnan_put_it(charge):
    result = simulate(
        exchange({"concentration": {"NaCl": "20 mM", "sucrose": "80 g/L"}}, {"solutes.IgG.charge": charge})
    )
    potential = math.asinh(charge * COLLOID / (2 * 20 * 0.9))
    expected = {"Na": 0.4598 * math.exp(-potential), "Cl": 0.709 * math.exp(potential), "sucrose": 80}
    assert {name: result.retentate_concentration[name] / 0.9 for name in expected} == pytest.approx(expected, rel=1e-3)


def test_a_buffer_ends_at_its_donnan_offset():
    """At its apparent pK, half of histidine is charged, and chloride makes it neutral."""
    pK = 6.04 + 0.509 * 0.1 / (1 + 1.5 * 0.1)  # By Bates and Guggenheim, at an ionic strength of 0.01 mol/kg.
    result = simulate(exchange({"concentration": {"histidine": "20 mM"}, "pH": pK}))
    potential = brentq(lambda psi: 10 * COLLOID + 9 * (math.exp(-psi) - math.exp(psi)), 0, 2)
    assert result.retentate_pH == pytest.approx(pK + potential / math.log(10), abs=2e-3)
    assert result.retentate_concentration["histidine"] == pytest.approx(
        9 * 0.155157 * (1 + math.exp(-potential)), rel=3e-3
    )


@pytest.mark.parametrize("volumes", [2, 5, 8])
def test_water_takes_the_salt_and_leaves_the_counterions(volumes):
    """The co-ion follows ds/dN = -sqrt(s (s + Z c)) / (1 - phi), and is gone after a finite wash."""
    changes = {"feed.concentration.IgG": "100 g/L", "process": BATCH | {"steps": [{"diafilter": volumes}]}}
    found, fixed = simulate(antibody(changes)).retentate_concentration, 10 * COLLOID
    left = fixed * math.sinh(max(math.asinh(math.sqrt(150 / fixed)) - volumes / 2 / 0.9, 0)) ** 2
    assert [found["Na"] / 0.02299, found["Cl"] / 0.03545] == pytest.approx([left, left + fixed], rel=0.01, abs=0.01)


def test_saline_takes_a_buffer_out_at_its_own_pH_and_warns():
    """An uncharged protein holds no ion back, so both forms leave alike, and 7 volumes leave 0.02 mmol/L."""
    feed = {"feed.concentration.histidine": "20 mM", "feed.pH": 6.5, "solutes.IgG.charge": 0}
    result = simulate(exchange({"concentration": {"NaCl": "150 mM"}}, feed, [{"diafilter": 7}]))
    assert result.retentate_pH == pytest.approx(6.5, abs=0.1)
    assert any("retentate_pH is not reliable" in warning for warning in result.warnings)


def test_water_takes_a_buffer_out_and_leaves_a_pH_that_can_be():
    """The last counterions of an acid protein are exchanged for protons, which 1 mmol/L of them cannot outnumber."""
    feed = {"feed.concentration.phosphate": "10 mM", "feed.pH": 7.4, "solutes.IgG.charge": -15}
    assert 3 < simulate(exchange({}, feed, [{"diafilter": 10}])).retentate_pH < 7.4


def test_a_batch_of_protein_is_costed():
    result = simulate(antibody({"process": BATCH | {"steps": [{"concentrate": 3}]}, "costing": COSTING}))
    assert result.power == pytest.approx(3e5 * (0.1 * 2 / 3) / result.duration / 0.5, rel=5e-3)


def test_the_papers_protein_reports_its_counterions():
    process = {"process": MODULE | {"mixing": "well_mixed", "recovery": 0.5}, "feed.protein_charge": -20}
    found = simulate("bsa", process).retentate_concentration
    assert found["Na"] / 0.02299 - found["Cl"] / 0.03545 == pytest.approx(20 * found["BSA"] / 66.5)


@settings(max_examples=5)
@given(st.floats(0, 0.9), st.floats(0.1, 6), st.floats(0, 2))
def test_a_solute_approaches_the_wash_by_its_closed_form(rejection, volumes, start):
    changes = {
        "feed": {"temperature": "45 degC", "concentration": {"DP1": f"{start} g/L", "DP4": "1 g/L"}},
        "membrane.rejection.DP1": rejection,
        "channel": {"polarization": "none"},
        "process": BATCH | {"steps": [{"diafilter": volumes}], "wash": {"concentration": {"DP1": "1 g/L"}}},
        "numerics.elements": 3,
    }
    plateau = 1 / (1 - rejection)
    expected = plateau + (start - plateau) * math.exp(-volumes / plateau)
    assert simulate(two_sugars("fixed", changes)).retentate_concentration["DP1"] == pytest.approx(expected, rel=3e-3)


def test_each_step_may_have_its_own_wash_with_solutes_that_the_feed_has_not():
    steps = [{"diafilter": 2, "wash": {"concentration": {"DP2": "1 g/L"}}}, {"diafilter": 1}]
    changes = {"membrane.rejection.DP2": 0, "feed.mass_fraction": 1e-4, "channel": {"polarization": "none"}}
    result = simulate(two_sugars("fixed", changes | {"process": BATCH | {"steps": steps}, "numerics.elements": 2}))
    assert result.retentate_concentration["DP2"] == pytest.approx((1 - math.exp(-2)) / math.e, rel=1e-3)
    assert result["yield"]["DP2"] == pytest.approx((1 - math.exp(-2)) / math.e / 2, rel=1e-3)


def test_ions_stay_neutral_under_a_salty_wash():
    process = BATCH | {"steps": [{"diafilter": 2}], "wash": {"concentration": {"KCl": "20 mM"}}}
    found = simulate(water({"MgSO4": 10}, {"process": process, "numerics.elements": 1})).retentate_concentration
    assert found["K"] / 39.098 + 2 * found["Mg"] / 24.305 == pytest.approx(
        found["Cl"] / 35.45 + 2 * found["SO4"] / 96.06, rel=1e-8
    )


@pytest.mark.parametrize("kind", ["module", "cascade"])
def test_a_continuous_stage_takes_a_buffer(kind):
    stage = {"mixing": "well_mixed", "recovery": 0.8, "wash_flow": "300 L/h"}
    process = {"kind": kind, "feed_flow": "100 kg/h", "wash": {"concentration": {"phosphate": "50 mM"}, "pH": 7.5}}
    process |= stage if kind == "module" else {"stages": {"only": stage}}
    result = simulate(antibody({"process": process, "feed.pH": 5, "feed.concentration.acetate": "5 mM"}))
    wash = "wash" if kind == "module" else "only_wash"
    assert_balances_close(result.streams, entering=("feed", wash))
    assert result.streams[wash]["mass_flow"]["phosphate"] == pytest.approx(50 * 0.096986 * 0.3 / 3600)
    assert result.retentate_pH == pytest.approx(7.45, abs=0.03)


def test_washing_is_quickest_at_the_gel_concentration_over_e():
    task = {"minimize": "steps.2.duration", "vary": {"process.steps.1.concentrate": [2, 25]}}
    best = optimize(exchange({"concentration": {"NaCl": "150 mM"}}, {"optimize": task, "operation.pressure": "10 bar"}))
    assert 10 * best.optimum["process.steps.1.concentrate"] == pytest.approx(300 / math.e, rel=1e-3)


def test_the_smallest_area_just_keeps_the_batch_time():
    task = {
        "minimize": "area",
        "vary": {"process.area": ["0.1 m^2", "50 m^2"]},
        "subject_to": {"duration": {"max": "1 h"}},
    }
    case = antibody({"process": BATCH | {"steps": [{"concentrate": 5}]}, "optimize": task})
    assert optimize(case).area == pytest.approx(10 * simulate(case).duration / 3600, rel=1e-5)


ALMOST_NO_SALT = {"feed.concentration.NaCl": "0.1 mmol/L", "solutes.IgG.charge": 0}
"""The liquid between the proteins is then as thin as water."""


def test_the_highest_concentration_is_where_the_viscosity_meets_the_pressure_limit():
    """Hagen and Poiseuille's drop of 2 bar in this fibre takes 6.25 mPa s."""
    task = {
        "maximize": "retentate_concentration.IgG",
        "vary": {"process.steps.1.concentrate": [2, 20]},
        "subject_to": {"inlet_pressure": {"max": "4 bar"}},
    }
    fibre = {"diameter": "1 mm", "length": "1 m", "velocity": "1 m/s", "polarization": "film"}
    best = optimize(
        antibody(
            {"process": BATCH | {"steps": [{"concentrate": 5}]}, "channel": fibre, "optimize": task} | ALMOST_NO_SALT
        )
    )
    thickening = math.log(6.25 / 0.89)
    assert best.objective == pytest.approx(thickening / (1 + 0.25 * thickening) / 0.0106, rel=1e-3)


def test_the_wash_that_ends_on_target_is_stronger_and_more_acid_than_the_target():
    best = optimize("antibody", {"numerics.elements": 2})
    assert best.optimum["process.wash.concentration.sucrose"] == pytest.approx(80 / (1 - 0.15 * 1.08), rel=0.01)
    assert best.optimum["process.wash.concentration.histidine"] > 20 / (1 - 0.15 * 1.08)
    assert best.optimum["process.wash.pH"] < best.retentate_pH == pytest.approx(6)


def test_a_fit_takes_the_wash_into_account():
    membrane = {"model": "solution_diffusion", "permeability": "10 LMH/bar", "solute_permeability": {"KCl": "9 um/s"}}
    process = BATCH | {"steps": [{"duration": "600 s", "wash_ratio": 1}], "wash": {"concentration": {"KCl": "100 mM"}}}
    case = water(
        {"KCl": 10}, {"membrane": membrane, "process": process, "fit.parameters": ["membrane.solute_permeability"]}
    )
    rows = [
        (t, simulate(case, {"process.steps.1.duration": f"{t} s"}).retentate_concentration["KCl"]) for t in (200, 600)
    ]
    data = pd.DataFrame(rows, columns=["time (s)", "retentate concentration (g/L)"])
    found = fit(case, data, {"membrane.solute_permeability.KCl": "3 um/s"}).parameters
    assert found["membrane.solute_permeability.KCl"]["value"] == pytest.approx(9e-6, rel=1e-3)


def test_a_proteins_constants_are_fitted_to_its_viscosities_and_osmotic_pressures():
    strengths = [20, 60, 100, 150]
    viscous = pd.DataFrame({"concentration (g/L)": strengths})
    ions = [
        0.007 * math.sqrt(m) + 0.08 * m for m in (0.15 / (0.997 - 1.08e-3 * c) for c in strengths)
    ]  # Jones and Dole.
    viscous["viscosity (cP)"] = [
        0.89 * math.exp(s + 0.008 * c / (1 - 0.45 * 0.008 * c)) for c, s in zip(strengths, ions)
    ]
    truth = [properties(antibody({"feed.concentration.IgG": f"{c} g/L", "solutes.IgG.charge": 30})) for c in strengths]
    osmotic = pd.DataFrame(
        {"IgG concentration (g/L)": strengths, "osmotic pressure (Pa)": [p.colloid_osmotic_pressure for p in truth]}
    )
    keys = [f"solutes.IgG.{key}" for key in ("intrinsic_viscosity", "crowding", "charge")]
    result = fit(antibody({"membrane": None, "operation": None, "fit.parameters": keys}), [viscous, osmotic])
    assert [result.parameters[key]["value"] for key in keys] == pytest.approx([0.008, 0.45, 30], rel=2e-3)


@pytest.mark.parametrize(
    ("wash", "steps", "words"),
    [
        ({"concentration": {"histidine": "20 mM"}}, LONG_WASH, r"process\.wash\.pH is missing"),
        ({"concentration": {"NaCl": "20 mM"}}, [{"concentrate": 2}], "is used by no step"),
        ({"concentration": {"Na": "20 mM", "Cl": "9 mM"}}, LONG_WASH, r"process\.wash is not neutral"),
    ],
)
def test_a_wash_that_cannot_be_is_refused(wash, steps, words):
    with pytest.raises(InputError, match=words):
        simulate(exchange(wash, steps=steps))
