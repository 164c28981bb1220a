import numpy as np
import pandas as pd
import pytest

from porewise.data import InputError, NoSolutionError
from porewise.flowsheets import fit, optimize, properties, simulate, sweep
from porewise.scripts.papers.protein import TABLE_3
from tests.cases import LMH, reference


@pytest.mark.parametrize("run", TABLE_3)
def test_table_3_in_both_directions(run):
    assert simulate("bsa", run.changes).limiting_flux == pytest.approx(run.limiting_flux, rel=0.02)
    assert properties("bsa", run.feed).protein_charge == pytest.approx(run.charge, abs=1)
    data = pd.DataFrame({"limiting flux (m/s)": [run.limiting_flux]})
    found = fit("bsa_film", data, run.changes | {"channel.outlet_film_thickness": "60 um"})
    assert found.parameters["channel.outlet_film_thickness"]["value"] == pytest.approx(run.thickness, rel=0.02)


@pytest.mark.parametrize("row", reference("protein"))
def test_reference_rows_solve_from_cold(row):
    changes = {
        "physics.donnan_basis": row["donnan_basis"],
        "feed.concentration.NaCl": f"{row['salt_mol_m3']} mol/m^3",
        "feed.protein_charge": row["charge"],
        "channel.outlet_film_thickness": f"{row['outlet_film_thickness_m']} m",
        "operation.pressure": f"{row['pressure_bar']} bar",
    }
    found = simulate("bsa", changes)
    assert found.flux == pytest.approx(row["flux_m_s"], rel=0.005)
    assert found.gel_coverage == pytest.approx(row["gel_coverage"], abs=0.01)
    assert found.critical_pressure == pytest.approx(row["critical_pressure_Pa"], rel=0.01)


@pytest.mark.parametrize("share", [0.1, 0.8, 0.99])
def test_flux_and_pressure_invert_each_other(share):
    flux = share * simulate("bsa").limiting_flux
    pressure = simulate("bsa", {"operation": {"flux": f"{flux} m/s"}}).pressure
    assert simulate("bsa", {"operation.pressure": f"{pressure} Pa"}).flux == pytest.approx(flux, rel=1e-8)


def test_flux_rises_through_three_regimes_and_stays_below_the_limit():
    results = [point["result"] for point in sweep("bsa", {"operation.pressure": "0.2 bar:20 bar:100"}).points]
    assert np.all(np.diff([result["flux"] for result in results]) > 0)
    assert results[-1]["flux"] < results[-1]["limiting_flux"]
    assert list(dict.fromkeys(result["regime"] for result in results)) == ["clean", "transition", "limiting"]


def test_the_film_is_neutral_and_the_gel_starts_at_the_critical_distance():
    found = simulate("bsa", {"operation.pressure": "7.6 bar"})
    ions, channel = (pd.DataFrame(found.profiles[name]) for name in ("ions", "channel"))
    charge = ions.cation - ions.anion + found.protein_charge * ions.volume_fraction / 0.079
    assert charge.to_numpy() == pytest.approx(0, abs=1e-8)
    clean = channel.position <= found.critical_distance * (1 + 1e-9)
    assert channel.volume_fraction[clean].iloc[-1] == pytest.approx(0.55, abs=1e-4)
    assert channel.gel_resistance[~clean].min() > 0 == channel.gel_resistance[clean].iloc[:-1].max()
    assert abs(found.salt_rejection_check) < 0.05


def test_the_simplified_model_warns_past_the_gel():
    simple = {"channel.polarization": "film", "channel.diffusivity": "7.8e-11 m^2/s"}
    low, high = (simulate("bsa", simple | {"operation.pressure": f"{bar} bar"}) for bar in (2, 10))
    bulk = 5 / 66.5 * 0.079
    assert low.wall_volume_fraction == pytest.approx(bulk * np.exp(low.flux * 0.75 * 137e-6 / 7.8e-11), rel=1e-6)
    assert (low.warnings, "past the gel's" in high.warnings[0]) == ([], True)


def test_the_highest_clean_flux_is_at_the_critical_pressure():
    found = optimize("bsa_clean")
    assert found.optimum["operation.pressure"] == pytest.approx(simulate("bsa_clean").critical_pressure, rel=1e-4)
    assert found.gel_coverage < 1e-3


def test_the_best_throughput_beats_a_grid():
    grid = sweep("bsa_throughput", {"feed.concentration.BSA": "5 g/L:295 g/L:30"}).points
    best = max(point["inputs"]["feed.concentration.BSA"] * point["result"]["flux"] for point in grid)
    assert best <= optimize("bsa_throughput").objective < 1.002 * best


def test_another_protein_can_be_defined():
    own = {
        "solutes.whey": {"like": "BSA", "molar_mass": "18.4 kg/mol", "diffusivity": "1.1e-10 m^2/s"},
        "feed.concentration": {"whey": "5 g/L", "NaCl": "0.15 mol/L"},
        "feed.protein_charge": 0,
    }
    ratio = simulate("bsa", own).limiting_flux / simulate("bsa", {"feed.protein_charge": 0}).limiting_flux
    assert ratio == pytest.approx(1.1 / 0.61, rel=1e-3)  # Without charge, it goes with the diffusivity.


def test_a_flux_above_the_limit_states_the_limit():
    limit = simulate("bsa").limiting_flux / LMH
    with pytest.raises(NoSolutionError, match=f"limiting flux is {limit:.3g} L"):
        simulate("bsa", {"operation": {"flux": "14 L/(m^2*h)"}})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"feed.concentration.BSA": "470 g/L"}, "gel concentration"),
        ({"feed.pH": 2}, "outside the range of BSA's charge model"),
        ({"feed.concentration.NaCl": "0 mol/L"}, "zero NaCl"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        simulate("bsa", changes)
