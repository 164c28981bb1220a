"""Membranes from a vendor's figures and from the library: what they give, and how sure that is."""

import json
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from porewise.data import InputError, load_case
from porewise.data.cases.schema.listing import membrane_entries, membrane_entry
from porewise.flowsheets import Process, fit, library, load_result, predict, simulate, sweep
from porewise.flowsheets.results.answer import answer
from porewise.models import MembraneModule, SolutionFeed, connect, new_flowsheet
from porewise.scripts.cli import main
from porewise.scripts.refit_membranes import refit_law, refit_sheet
from porewise.scripts.report import write_report
from tests.cases import LMH

SHEET = membrane_entry("NF270").sheet
PAPERS_PORES = {"model": "pore", "pore_radius": "1.29 nm", "pore_radius_std": "0.17 nm"}


def cell(amounts, membrane, operation="5 bar", **feed):
    return {
        "feed": {"temperature": "25 degC", "concentration": amounts} | feed,
        "membrane": membrane,
        "channel": {"polarization": "none"},
        "operation": {"pressure" if "bar" in operation else "flux": operation},
    }


def said(result, words):
    return any(words in warning for warning in result.warnings)


def element(membrane):
    """The NF270's own test."""
    process = {"kind": "module", "feed_flow": f"{9.5 / 0.15} m^3/d", "element": {"area": "7.6 m^2", "length": "1 m"}}
    channel = {"spacer_height": "34 mil", "spacer_porosity": 0.89}
    return cell({"MgSO4": "2000 mg/kg"}, membrane, "4.8 bar") | {"process": process, "channel": channel}


def test_a_30_kda_cassette_holds_an_antibody():
    membrane = {"cutoff": "30 kDa", "permeability": "250 L/(m^2*h*bar)"}
    found = simulate(cell({"IgG": "5 g/L", "NaCl": "150 mmol/L"}, membrane, "1 bar", pH=6.5))
    assert found.cutoff_solute == "protein" and found.real_rejection["IgG"] > 0.99


def test_a_sugar_at_a_nanofilters_cutoff_is_rejected_to_about_nine_tenths():
    found = simulate(cell({"xylose": "1 g/L"}, {"cutoff": "150 Da", "permeability": "3 LMH/bar"}))
    assert found.cutoff_solute == "sugar" and found.real_rejection["xylose"] == pytest.approx(0.9, abs=0.02)
    assert answer(found).startswith("This is a rough answer from a cut-off") and "measure" in answer(found)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.sampled_from(["200 Da", "1 kDa", "10 kDa"]), st.sampled_from(["PEG", "dextran", "sugar_chain"]))
def test_a_larger_solute_is_never_held_less(cutoff, series):
    masses = [100, 300, 1000, 3000, 20000]
    solutes = {f"M{mass}": {"like": series, "molar_mass": f"{mass} Da"} for mass in masses}
    case = cell(dict.fromkeys(solutes, "0 g/L"), {"cutoff": cutoff, "permeability": "5 LMH/bar"})
    held = list(simulate(case | {"solutes": solutes}).real_rejection.values())
    assert held == sorted(held)


def test_the_range_from_the_papers_cutoff_holds_the_yields_of_its_measured_pores():
    permeability = {"permeability": "7.06e-12 m/(s*Pa)", "permeability_temperature": "45 degC"}
    coarse = {"physics": None, "numerics": {"pores": 12, "elements": 1, "film_elements": 1}}
    measured = simulate("diafiltration", coarse | {"membrane": PAPERS_PORES | permeability})
    rough = simulate("diafiltration", coarse | {"membrane": {"cutoff": "1000 Da"} | permeability}).rough
    assert "rough" not in measured
    for name, share in measured["yield"].items():
        assert rough[f"yield.{name}"]["lower"] < share < rough[f"yield.{name}"]["upper"]


def test_a_cutoff_and_a_salt_test_are_both_met():
    membrane = {"cutoff": "300 Da", "datasheet": SHEET}
    found = simulate(element(membrane) | {"numerics": {"elements": 1}})
    assert [found.flux * 7.6 * 86400, found.observed_rejection["MgSO4"]] == pytest.approx([9.5, 0.97], rel=2e-3)
    radius = f"{found.pore_radius} m"
    pores = {"model": "dspm_de", "pore_radius": radius, "permeability": f"{found.permeability} m/(s*Pa)"}
    sugar = {"solutes": {"x": {"like": "sugar_chain", "molar_mass": "300 Da"}}}
    assert simulate(cell({"x": "0 g/L"}, pores) | sugar).real_rejection["x"] == pytest.approx(0.9, abs=1e-3)


def test_a_law_that_misses_its_sheet_gives_both_numbers():
    found = simulate(cell({"MgSO4": "2 g/L"}, {"model": "pore", "cutoff": "600 Da", "datasheet": SHEET}))
    assert said(found, "The sheet says 97 % for MgSO4, but") and said(found, "sieved by their size alone")


@pytest.mark.parametrize(
    ("amounts", "operation", "celsius", "measured", "within"),
    [
        ({"glucose": "10 mg/L"}, "7 bar", 25, 0.892, 0.06),
        ({"sucrose": "10 mg/L"}, "6.895 bar", 25, 0.997, 0.02),
        ({"NaCl": "10 mmol/L"}, "27.73 um/s", 20, 0.7947, 0.05),
        ({"MgSO4": "10 mmol/L"}, "26.86 um/s", 20, 0.9917, 0.003),
    ],
)
def test_the_nf270_meets_measurements(amounts, operation, celsius, measured, within):
    """A few of those behind its constants: MemTrOC's, and Fernandez de Labastida and Yaroshchuk's (2021)."""
    found = simulate(cell(amounts, {"name": "NF270"}, operation, temperature=f"{celsius} degC"))
    (name,) = amounts
    assert found.observed_rejection[name] == pytest.approx(measured, abs=within)
    assert found.rough["flux" if "bar" in operation else "pressure"]["upper"] > 0


def test_the_nf270_meets_its_sheet_on_its_own_element():
    found = simulate(element({"name": "NF270"}), {"process.element": "4040", "numerics.elements": 1})
    assert found.flux * 7.6 * 86400 == pytest.approx(9.5, rel=0.02)
    assert found.rough["observed_rejection.MgSO4"]["lower"] < 0.97 < found.rough["observed_rejection.MgSO4"]["upper"]


@pytest.mark.parametrize("name", membrane_entries())
def test_every_law_of_every_entry_runs_and_has_a_source(name):
    entry = membrane_entry(name)
    own = {} if "permeability" in entry.common.constants else {"permeability": "5 LMH/bar"}
    for law, part in entry.laws.items():
        amounts = dict.fromkeys(part.constants.get("solute_permeability", ["glucose"]), "1 g/L")
        amounts = {"BSA": "1 g/L", "NaCl": "0.1 M"} if law == "retentive" else amounts
        found = simulate(cell(amounts, {"name": name, "model": law} | own, pH=7))
        assert all(0 <= held <= 1 for key, held in found.real_rejection.items() if key in ("BSA", "glucose"))
        assert any(citation.startswith(f"{name}: ") for citation in found.citations)
    assert entry.maker and entry.about


@pytest.mark.parametrize(
    ("name", "amounts", "words"),
    [
        ("GE", {"NaCl": "1 g/L"}, "no law that takes salts"),
        ("NF70", {"glucose": "1 g/L"}, "the library has none for NF70"),
        ("HWS_NF", {"glucose": "1 g/L"}, "Give its cutoff"),
        ("SW30XLE", {"MgSO4": "1 g/L"}, "solute_permeability.MgSO4 is missing"),
        ("NF27", {"glucose": "1 g/L"}, "Did you mean NF270"),
    ],
)
def test_what_an_entry_cannot_answer_is_refused_by_name(name, amounts, words):
    with pytest.raises(InputError, match=words):
        simulate(cell(amounts, {"name": name}))


def test_keys_beside_the_name_override_the_entrys_own():
    own = {"name": "NF270", "permeability": "5 LMH/bar", "partition_factor": {"NO3": 3}}
    case = load_case(cell({"Na": "2 mM", "NO3": "1 mM", "Cl": "1 mM"}, own))
    assert dict(case.membrane.partition_factor) == {"Mg": 453, "Ca": 453, "SO4": 24, "NO3": 3}
    found = simulate(case)
    assert found.flux == pytest.approx(25 * LMH, rel=0.02) and said(found, "For NO3 they are an extrapolation")
    assert found.rough["flux"]["upper"] < 1.01 * found.flux  # The user's permeability is not in doubt.


def test_predict_takes_the_librarys_uncertainty():
    """Pure water's flux is log-normal, with the entry's 17.4 %."""
    found = predict(cell({"glucose": "0 g/L"}, {"name": "NF270"}), samples=256)
    band = found.bands["flux"]
    assert [band["lower_95"] / found.flux, band["upper_95"] / found.flux] == pytest.approx([0.711, 1.406], rel=0.02)
    assert "rough" not in found and "the library's errors" in answer(found)
    with pytest.raises(InputError, match="is a case"):
        predict("glucose")


def test_a_fit_becomes_an_entry_of_ones_own(tmp_path):
    data = pd.DataFrame({"pressure (bar)": [4, 8, 12], "glucose rejection (%)": [52, 59, 60]})
    write_report(fitted := fit("glucose", data), tmp_path)
    named = {"membrane": {"name": "fitted", "library": str(tmp_path / "membrane.toml")}}
    found = simulate("glucose", named)
    assert found.observed_rejection == pytest.approx(simulate(fitted.case).observed_rejection)
    (radius,), entry = fitted.parameters.values(), library("fitted", file=tmp_path / "membrane.toml").membranes
    assert entry["fitted"]["laws"]["pore"]["uncertainty"] == {"pore_radius": radius["std_error"] / radius["value"]}
    found.save(tmp_path / "kept.json")
    (tmp_path / "membrane.toml").unlink()
    assert simulate(load_result(tmp_path / "kept.json").case).flux == found.flux


def test_the_script_recovers_constants_from_synthetic_data_and_the_shipped_ones_from_the_sheet():
    sugars, truth = ["glycerol", "xylose", "glucose", "sucrose"], {"model": "pore", "shape": "sphere"}
    truth |= {"pore_radius": "0.5 nm", "pore_radius_std": "0.1 nm", "permeability": "13.7 LMH/bar"}
    made = simulate(cell(dict.fromkeys(sugars, "0 g/L"), truth)).observed_rejection
    data = pd.DataFrame({"pressure (bar)": 5, "solute": sugars, "rejection (-)": [round(made[n], 4) for n in sugars]})
    constants = refit_law(membrane_entry("NF270"), "pore", [data])["constants"]
    assert (constants["pore_radius"], constants["pore_radius_std"]) == ("0.5 nm", "0.1 nm")
    assert refit_sheet(membrane_entry("NF270"))["common"]["constants"]["permeability"] == "13.7 L/(m2 h bar)"


def test_a_sweep_over_names_says_whether_it_can_choose(tmp_path):
    case = cell({"glucose": "1 g/L"}, {"name": "NF270"})
    close, far = (sweep(case, {"membrane.name": ["NF270", other]}) for other in ("NF90", "GE"))
    assert close.comparison["overlapping"] == ["NF90"] and said(close, "overlap too much")
    assert far.comparison["ranking"] == ["NF270", "GE"] and "No other membrane's range" in answer(far)
    write_report(close, tmp_path)
    assert {"membrane_comparison.png", "comparison.csv"} <= {path.name for path in tmp_path.iterdir()}


def test_membranes_for_a_solute_are_ranked_by_its_cost_per_kg_and_not_per_volume():
    assert sweep("choose", {"membrane.name": ["NF270", "NF90"]}).comparison["main"] == "cost"


def test_a_flowsheet_by_hand_takes_a_name_and_gets_the_cases_ranges():
    amounts, channel = {"glucose": "10 g/L"}, {"polarization": "none"}
    fs = new_flowsheet(["glucose"])
    fs.feed = SolutionFeed(flow="1 t/h", temperature="25 degC", pressure="1101325 Pa", concentration=amounts)
    fs.module = MembraneModule(membrane={"name": "NF270"}, channel=channel)
    connect(fs.feed, fs.module)
    fs.module.area.fix(2)
    process = {"process": {"kind": "module", "feed_flow": "1 t/h", "area": "2 m^2"}}
    case = simulate(cell(amounts, {"name": "NF270"}, "10 bar") | process)
    assert simulate(Process(fs)).rough["stages.module.flux"] == pytest.approx(case.rough["flux"], rel=0.02)


def test_the_library_command_lists_and_shows():
    def run(*words):
        return CliRunner().invoke(main, ["library", *words])

    assert all(name in run().stdout for name in ("NF270", "lactose", "fos_syrup"))
    assert "45-D01529" in run("NF270").stdout and "40.078 g/mol" in run("Ca").stdout
    assert json.loads(run("glucose", "--json").stdout)["solutes"]["glucose"]["constants"]["molar_mass"] == 0.180156
    assert run("NF27").exit_code == 2 and tomllib.loads(load_case("choose").to_toml())["membrane"] == {"name": "NF270"}
