"""Feeds of ions, and ions in every process and task."""

import pytest

from porewise.data import InputError
from porewise.data.library.solutes import entries
from porewise.flowsheets import optimize, properties, simulate, sweep
from tests.cases import BATCH, MODULE, assert_balances_close, water

BRINE = {"Li": 20, "Mg": 30, "Cl": 70, "SO4": 5}
STAGES = {"a": {"recovery": 0.6, "permeate": "b"}, "b": {"recovery": 0.7, "retentate": "a", "mixing": "well_mixed"}}
PLANTS = {
    "module": MODULE | {"recovery": 0.7},
    "washed": MODULE | {"mixing": "well_mixed", "wash_flow": "100 kg/h"},
    "cascade": {"kind": "cascade", "feed_flow": "150 kg/h", "stages": STAGES},
}
LAWS = {
    "dspm_de": {},
    "electromigration": {
        "membrane": {
            "model": "solution_diffusion",
            "permeability": "10 LMH/bar",
            "solute_permeability": {"Li": "30 um/s", "Mg": "0.3 um/s", "Cl": "10 um/s", "SO4": "0.1 um/s"},
        }
    },
}


def assert_neutral(masses):
    charges = [entries()[n].charge * mass / entries()[n].molar_mass for n, mass in masses.items() if n != "H2O"]
    assert abs(sum(charges)) <= 1e-8 * max(charges)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("plant", PLANTS)
def test_every_stream_is_neutral_and_every_balance_closes(plant, law):
    result = simulate(water(BRINE, LAWS[law] | {"process": PLANTS[plant], "numerics.elements": 1}))
    assert_balances_close(result.streams)
    for stream in result.streams.values():
        assert_neutral(stream["mass_flow"])


@pytest.mark.parametrize("law", LAWS)
def test_a_batch_stays_neutral_and_concentrates_as_a_module_does(law):
    steps = [{"concentrate": 2}]
    batch = simulate(water(BRINE, LAWS[law] | {"process": BATCH | {"steps": steps}, "numerics.elements": 1}))
    assert_neutral(batch.retentate_concentration)
    assert_neutral(batch.permeate_concentration)
    recovery = batch.permeate_mass / (0.1 * properties(water(BRINE)).density)
    module = simulate(water(BRINE, LAWS[law] | {"process": MODULE | {"recovery": recovery}, "numerics.elements": 2}))
    assert batch["yield"] == pytest.approx(module["yield"], abs=1e-4)


def test_a_feed_without_its_salt_is_pure_water():
    result = simulate(water({"NaCl": 0}, {"process": MODULE, "numerics.elements": 1}))
    assert result.flux * 3.6e6 == pytest.approx(100)


def test_a_salt_named_alone_keeps_its_key_and_one_among_others_does_not():
    alone = simulate(water({"Na2SO4": 10, "glucose": 10}))
    assert alone.observed_rejection["Na2SO4"] == pytest.approx(alone.observed_rejection["Na"])
    assert alone.feed_concentration["Na2SO4"] == pytest.approx(1.4204)
    assert alone.purity["Na2SO4"] + alone.purity["glucose"] == pytest.approx(1)
    assert set(simulate(water({"NaCl": 10, "Na2SO4": 10})).purity) == {"Na", "Cl", "SO4"}


@pytest.mark.parametrize(
    ("amounts", "changes", "words"),
    [
        ({"Na": 10, "Cl": 8}, {}, r'a gap of 2 meq/L or 22.2 %.*balance_with = "Cl"'),
        ({"Na": 10}, {}, "holds no anion"),
        ({"Na": 10, "K": 1, "Cl": 8}, {"feed.balance_with": "K"}, "all of K out would not close"),
        ({"Na": 10, "Cl": 8}, {"feed.balance_with": "glucose"}, "which is not an ion"),
    ],
)
def test_a_feed_that_is_not_neutral_is_refused_with_its_gap(amounts, changes, words):
    with pytest.raises(InputError, match=words):
        simulate(water(amounts, changes))


def test_the_gap_is_closed_by_the_named_ion_or_as_rounding():
    closed = properties(water({"Na": 10, "Cl": 4}, {"feed.balance_with": "SO4"}))
    assert closed.molarity == pytest.approx({"Na": 10, "Cl": 4, "SO4": 3})
    assert properties(water({"Na": 10.004, "Cl": 10})).molarity == pytest.approx({"Na": 10.004, "Cl": 10.004})
    assert "raised Cl by 150 %" in properties(water({"Na": 10, "Cl": 4}, {"feed.balance_with": "Cl"})).warnings[0]


def test_one_ion_is_varied_only_with_another_to_balance_it():
    case, key = water(BRINE), "feed.concentration.Mg"
    with pytest.raises(InputError, match="cannot change alone"):
        simulate(case, sensitivity=[key])
    assert "neutral" in sweep(case, {key: "30 mM,10 mM"}).points[1]["status"]
    swept = sweep(case, {key: "30 mM,10 mM"}, {"feed.balance_with": "Cl"}).points[1]["result"]
    assert swept["flux"] == pytest.approx(simulate(water(BRINE | {"Mg": 10, "Cl": 30})).flux)


def test_no_feed_near_the_best_one_sheds_its_salt_faster():
    best = optimize("desalting")
    fraction = best.optimum["feed.mass_fraction"]
    points = sweep("desalting", {"feed.mass_fraction": [0.97 * fraction, 1.03 * fraction]}).points
    assert all(point["result"]["solute_mass_flux"]["NaCl"] < best.objective for point in points)


def test_molalities_hold_beside_the_balancing_ion():
    feed = {"feed.concentration": {"Na": "1 mol/kg", "Mg": "1 mol/kg"}, "feed.balance_with": "Cl"}
    assert properties(water({"NaCl": 1}, feed)).ionic_strength == pytest.approx(4)


def test_an_optimum_stops_where_the_balancing_ion_runs_out():
    task = {"maximize": "observed_rejection.Na", "vary": {"feed.concentration.SO4": ["0 mM", "6 mM"]}}
    best = optimize(water({"Na": 10, "SO4": 2, "Cl": 6}, {"feed.balance_with": "Cl", "optimize": task}))
    assert best.optimum["feed.concentration.SO4"] == pytest.approx(5, rel=1e-4)
