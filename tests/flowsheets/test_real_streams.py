"""Weak acids, proteins, solids and water analyses together, against balances and limiting cases."""

import json

import numpy as np
import pytest
from pyomo.environ import TransformationFactory
from pyomo.network import Arc
from scipy.optimize import brentq

from porewise.data import InputError, load_case
from porewise.flowsheets import Process, optimize, properties, simulate
from porewise.models import MembraneModule, SolutionFeed, new_flowsheet

PORES = {
    "model": "dspm_de",
    "pore_radius": "0.48 nm",
    "thickness_over_porosity": "1.5 um",
    "charge_density": "-10 mol/m^3",
    "pore_dielectric": 50,
    "permeability": "10 LMH/bar",
}
FILM = {"film_thickness": "30 um"}
ULTRAFILTER = {"model": "retentive", "permeability": "25 LMH/bar"}
MILLIMOLAR = {"Na": 22.99, "Cl": 35.45, "acetate": 59.044, "lactate": 89.07, "SO4": 96.06, "HCO3": 61.016}


def cell(feed, membrane=PORES, channel=None, **tables):
    channel = channel or {"polarization": "none"}
    case = {"feed": {"temperature": "25 degC", **feed}, "membrane": membrane, "channel": channel}
    return case | {"operation": {"flux": "10 um/s"}} | tables


def acetate(pH, membrane=PORES, channel=None):
    amounts = {"acetate": "10 mmol/L", "Cl": "30 mmol/L"}
    return simulate(cell({"concentration": amounts, "pH": pH, "balance_with": "Na"}, membrane, channel))


def stream(result, name):
    table = result.profiles["streams"]
    return {key: column[table["stream"].index(name)] for key, column in table.items()}


@pytest.mark.parametrize("channel", [None, FILM], ids=["no film", "film"])
def test_a_weak_acid_goes_from_the_neutral_model_to_the_ionic_one_around_its_pK(channel):
    rejections = [acetate(pH, channel=channel).observed_rejection["acetate"] for pH in (2, 3.76, 4.76, 5.76, 8)]
    same_size = {"acid": {"like": "NPN", "molar_mass": "59 g/mol", "diffusivity": "1.089e-9 m^2/s"}}
    neutral = simulate(cell({"concentration": {"acid": "10 mmol/L"}}, channel=channel, solutes=same_size))
    ions = {"acetate": "10 mmol/L", "Cl": "30 mmol/L", "Na": "40 mmol/L"}
    ionic = simulate(cell({"concentration": ions}, channel=channel))
    assert rejections == sorted(rejections)
    assert rejections[0] == pytest.approx(neutral.observed_rejection["acid"], abs=0.005)
    assert rejections[-1] == pytest.approx(ionic.observed_rejection["acetate"], abs=0.002)
    assert rejections[3] - rejections[1] > 0.7 * (rejections[-1] - rejections[0])


def test_the_permeate_has_the_pH_at_which_its_own_charges_cancel():
    result = acetate(4.76)
    c = {name: 1e3 * result.permeate_concentration[name] / MILLIMOLAR[name] for name in ("Na", "Cl", "acetate")}
    root = np.sqrt(c["Na"] / 1e3)
    pK = 4.76 - 0.51 * root / (1 + 1.5 * root)
    pH = brentq(lambda pH: c["Na"] + 10 ** (3 - pH) - c["Cl"] - c["acetate"] / (1 + 10 ** (pK - pH)), 2, 9)
    assert result.permeate_pH == pytest.approx(pH, abs=0.01)
    assert result.permeate_pH < 4.5


def test_carbon_dioxide_passes_reverse_osmosis_so_the_permeate_is_acid_and_the_wall_is_not():
    tight = {
        "model": "solution_diffusion",
        "permeability": "2 LMH/bar",
        "solute_permeability": {"Na": "0.1 um/s", "HCO3": "0.1 um/s"},
    }
    result = simulate(cell({"concentration": {"NaHCO3": "3 mmol/L"}, "pH": 7}, tight, FILM))
    feed, permeate = stream(result, "feed"), stream(result, "permeate")
    gas = [1e3 * row["concentration.HCO3"] / MILLIMOLAR["HCO3"] - row["alkalinity"] for row in (feed, permeate)]
    assert feed["alkalinity"] == pytest.approx(3)
    assert gas[0] == pytest.approx(3 * 10 ** (6.352 - 0.026 - 7), rel=0.01)
    assert gas[1] == pytest.approx(gas[0], rel=0.02)
    assert result.permeate_pH == pytest.approx(6.352 + np.log10(permeate["alkalinity"] / gas[1]), abs=0.01)
    assert result.wall_pH - 7 == pytest.approx(np.log10(result.wall_over_bulk["Na"]), abs=0.01)
    assert any("CO2" in warning for warning in result.warnings)


def test_solution_diffusion_gives_each_form_its_permeability_and_warns_of_a_guess():
    table = {"Na": "1 um/s", "Cl": "1 um/s", "acetate": "0.5 um/s"}
    membrane = {"model": "solution_diffusion", "permeability": "5 LMH/bar", "solute_permeability": table}
    given = acetate(2, membrane | {"neutral_permeability": {"acetate": "10 um/s"}})
    assert given.real_rejection["acetate"] == pytest.approx(0.5, abs=0.002)
    assert not any("neutral_permeability" in warning for warning in given.warnings)
    assert any("neutral_permeability.acetate" in warning for warning in acetate(2, membrane).warnings)


def test_an_acid_of_ones_own_is_like_the_librarys():
    own = {"mine": {"molar_mass": "59.044 g/mol", "diffusivity": "1.089e-9 m^2/s", "pK": 4.76}}
    feed = {"concentration": {"mine": "10 mmol/L", "Cl": "30 mmol/L"}, "pH": 4.76, "balance_with": "Na"}
    found = simulate(cell(feed, solutes=own)).observed_rejection["mine"]
    assert found == pytest.approx(acetate(4.76).observed_rejection["acetate"], abs=0.003)


@pytest.mark.parametrize("law", ["fixed", "spiegler_kedem"])
def test_rejections_by_ion_leave_a_neutral_permeate(law):
    held = {"Na": 0.5, "Cl": 0.2, "SO4": 0.98}
    tables = {
        "fixed": {"rejection": held},
        "spiegler_kedem": {"reflection": held, "solute_permeability": dict.fromkeys(held, "1e-4 um/s")},
    }
    feed = {"concentration": {"Na": "20 mmol/L", "Cl": "10 mmol/L", "SO4": "5 mmol/L"}}
    result = simulate(cell(feed, {"model": law, "permeability": "5 LMH/bar"} | tables[law]))
    factor = brentq(lambda f: 20 * 0.5 / f - 10 * 0.8 * f - 10 * 0.02 * f**2, 0.1, 10)
    expected = {"Na": 1 - 0.5 / factor, "Cl": 1 - 0.8 * factor, "SO4": 1 - 0.02 * factor**2}
    assert result.real_rejection == pytest.approx(expected, abs=1e-4)
    assert any("To keep it neutral" in warning for warning in result.warnings)


def test_a_held_protein_adds_its_charge_and_its_pressure_at_a_charged_membrane():
    def run(grams, charge):
        feed = {"concentration": {"BSA": f"{grams} g/L", "NaCl": "10 mmol/L"}, "protein_charge": charge}
        return simulate(cell(feed, PORES | {"charge_density": "0 mol/m^3"}))

    trace, neutral, charged = run(1e-3, 0), run(100, 0), run(100, -15)
    alone = simulate(cell({"concentration": {"NaCl": "10 mmol/L"}}, PORES | {"charge_density": "0 mol/m^3"}))
    assert trace.observed_rejection["Cl"] == pytest.approx(alone.observed_rejection["Cl"], abs=1e-4)
    assert alone.pressure < neutral.pressure < charged.pressure
    counterions = 15 * 100 / 66.5
    free = [own.permeate_concentration["Cl"] / (1 - own.real_rejection["Cl"]) for own in (neutral, charged)]
    assert free[1] / free[0] == pytest.approx(np.sqrt(1 + counterions / 10), rel=0.01)  # Donnan's law.


STAGES = {"first": {"recovery": 0.3, "retentate": "second"}, "second": {"recovery": 0.3, "mixing": "well_mixed"}}
PROCESSES = [
    {"kind": "module", "feed_flow": "1 m^3/h", "recovery": 0.5},
    {"kind": "batch", "volume": "1 m^3", "area": "20 m^2", "steps": [{"concentrate": 2}]},
    {"kind": "cascade", "feed_flow": "1 m^3/h", "stages": STAGES},
]


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process["kind"])
def test_masses_and_charges_balance_in_every_process(process):
    """The streams' pH is found from their flows alone, so it agrees with the model's only if no charge is lost."""
    feed = {"concentration": {"lactate": "30 mmol/L", "NaCl": "20 mmol/L", "protein": "5 g/L"}, "pH": 3.9}
    result = simulate(cell(feed, channel=FILM, process=process, operation={"pressure": "10 bar"}))
    rows = [stream(result, name) for name in ("feed", "retentate", "permeate")]
    volumes = [row.get("volume_flow") or row["volume"] for row in rows]
    for name in ("lactate", "Na", "Cl", "protein"):
        fed, kept, passed = (volume * row[f"concentration.{name}"] for volume, row in zip(volumes, rows))
        assert kept + passed == pytest.approx(fed, rel=1e-9)
    assert rows[1]["pH"] == pytest.approx(result.retentate_pH, abs=1e-6)
    assert rows[2]["pH"] < rows[0]["pH"] < rows[1]["pH"] < 4.2


def test_fat_and_bound_calcium_stay_with_the_protein_and_count_in_a_dairys_terms():
    batch = {"kind": "batch", "volume": "1 m^3", "area": "20 m^2", "steps": [{"concentrate": 6}, {"diafilter": 12}]}
    feed = {"name": "sweet_whey", "bound": {"Ca": "20 %"}}
    result = simulate(cell(feed, ULTRAFILTER, process=batch, operation={"pressure": "3 bar"}))
    solids = 0.55 + 0.05 + 0.2 * 0.035
    assert [result["yield"][name] for name in ("protein", "fat", "bound_Ca")] == pytest.approx([1, 1, 1])
    assert result.true_protein == pytest.approx(0.55 / solids, rel=1e-4)
    assert result.ash == pytest.approx(0.2 * 0.035 / solids, rel=1e-3)
    assert result.total_solids == pytest.approx(result.product_mass_fraction)


def test_a_dairys_terms_can_be_required():
    loop = {"kind": "module", "feed_flow": "1 m^3/h", "recovery": 0.5, "mixing": "well_mixed"}
    case = cell({"name": "sweet_whey"}, ULTRAFILTER, process=loop, operation={"pressure": "3 bar"})
    asked = {
        "minimize": "area",
        "vary": {"process.recovery": (0.3, 0.95)},
        "subject_to": {"crude_protein": {"min": 0.35}},
    }
    best = optimize(case, **asked)
    kept = best.streams["retentate"]["mass_flow"]
    assert (kept["protein"] + kept["NPN"]) / (sum(kept.values()) - kept["H2O"]) == pytest.approx(0.35, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "solids", "ash"), [("sweet_whey", 6.4, 0.5), ("acid_whey", 6.5, 0.8), ("whey_permeate", 5.78, 0.5)]
)
def test_the_librarys_wheys_add_up_as_the_handbooks_do(name, solids, ash):
    """Tables 15.1 and 15.3. The handbook's acid whey lists 6.9 % of solids beside its total of 6.5 %."""
    found = properties({"feed": {"name": name, "temperature": "20 degC"}})
    assert 100 * found.total_solids == pytest.approx(solids, rel=0.08)
    assert 100 * found.total_solids * found.ash == pytest.approx(ash, rel=0.06)


def test_sea_water_has_its_known_density_and_osmotic_pressure():
    """At 25 degC and a salinity of 35: 1023.3 kg/m3 (UNESCO 1981), and 25.9 bar (Millero and Leung 1976)."""
    found = properties({"feed": {"name": "sea_water", "temperature": "25 degC"}})
    assert found.density == pytest.approx(1023.3, abs=1)
    assert found.osmotic_pressure == pytest.approx(25.9e5, rel=0.01)


@pytest.mark.parametrize(
    "feed", [{"name": "sweet_whey", "bound": {"Ca": 0.1}}, {"name": "sea_water"}], ids=["whey", "sea"]
)
def test_an_outlet_is_the_same_liquid_as_the_next_feed(feed, tmp_path):
    loop = {"kind": "module", "feed_flow": "1 m^3/h", "recovery": 0.3, "mixing": "well_mixed"}
    first = simulate(cell(feed, process=loop, operation={"pressure": "30 bar"}))
    first.save(tmp_path / "result.json")
    for name in ("permeate", "retentate"):
        found = properties({"feed": {"result": str(tmp_path), "outlet": name}})
        flows = first.streams[name]["mass_flow"]
        fractions = {solute: flows[solute] / sum(flows.values()) for solute in found.mass_fraction}
        assert found.mass_fraction == pytest.approx(fractions, rel=1e-5)
        assert found.pH == pytest.approx(stream(first, name)["pH"])
        assert found.case.feed == load_case({"feed": first.outlet(name)}).feed
        assert not any("neutral" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "stored", [{}, {"profiles": {"streams": {"stream": 3}}}, {"profiles": {"streams": {"stream": ["permeate"]}}}]
)
def test_a_file_without_that_outlet_is_refused(stored, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"feed\.result"):
        load_case({"feed": {"result": str(tmp_path), "outlet": "permeate"}})


def test_whey_is_nanofiltered_by_hand_as_in_a_case():
    size = {"feed_flow": "1000 kg/h", "recovery": 0.4, "mixing": "well_mixed"}
    case = load_case(cell({"name": "sweet_whey"}, process={"kind": "module", **size}, operation={"pressure": "25 bar"}))
    fs = new_flowsheet(list(case.components.solutes), pH=6.3)
    fs.feed = SolutionFeed(liquid="sweet_whey", flow="1000 kg/h", temperature="25 degC", pressure="26.01325 bar")
    fs.loop = MembraneModule(membrane=PORES, channel={"polarization": "none"}, mixing="well_mixed")
    fs.loop.recovery.fix(0.4)
    fs.pipe = Arc(source=fs.feed.outlet, destination=fs.loop.inlet)
    TransformationFactory("network.expand_arcs").apply_to(fs)
    by_hand, expected = simulate(Process(fs)), simulate(case)
    assert by_hand.streams["loop_retentate"]["ash"] == pytest.approx(expected.ash, rel=1e-6)
    assert by_hand.outlet("loop_permeate")["pH"] == pytest.approx(expected.permeate_pH, abs=1e-5)


@pytest.mark.parametrize(
    ("written", "amount", "name", "molarity"),
    [
        ("Ca2+", "4 meq/L", "Ca", 2),
        ("calcium", "200.17 mg/L as CaCO3", "Ca", 2),
        ("Bicarbonate", "100.09 ppm as CaCO3", "HCO3", 2),
        ("SO4 2-", "3 mval/L", "SO4", 1.5),
        ("NO3-", "14.007 mg/L as N", "NO3", 1),
        ("NH4", "14.007 mg N/L", "NH4", 1),
        ("PO4", "30.974 mg-P/L", "PO4", 1),
        ("calcium nitrate", "4 meq/L", "Ca(NO3)2", 2),
    ],
)
def test_a_water_analysis_is_typed_as_it_is_printed(written, amount, name, molarity):
    feed = {"temperature": "20 degC", "pH": 7, "concentration": {written: amount, "NaCl": "9 mmol/L"}}
    assert load_case({"feed": feed}).feed.concentration[name] == pytest.approx(molarity, rel=1e-4)


def test_alcohol_by_volume_is_taken():
    """OIML's tables: 12 % by volume is 9.62 % by mass."""
    found = properties({"feed": {"temperature": "20 degC", "concentration": {"ethanol": "12 % v/v"}}})
    assert found.feed_mass_fraction == pytest.approx(0.0962, abs=2e-4)


@pytest.mark.parametrize(
    ("feed", "words"),
    [
        ({"concentration": {"glucose": "4 meq/L"}}, "no ion or salt"),
        ({"concentration": {"SO4": "4 mg/L as N"}}, "That is for NO3 or NH4"),
        ({"concentration": {"Ca": "1 mmol/L", "calcium": "1 mmol/L"}}, "both Ca and calcium"),
        ({"concentration": {"citrate": "1 mmol/L"}}, "feed.pH is missing"),
        ({"concentration": {"Fe2+": "1 mg/L"}}, "with its charge"),
        ({"concentration": {"fat": "1 g/L"}}, "holds only fat"),
        ({"concentration": {"CaCl2": "1 mmol/L"}, "bound": {"Ca": 0.1}}, "no protein"),
        ({"name": "sweet_whey", "bound": {"lactose": 0.1}}, "not one of its ions"),
    ],
)
def test_an_analysis_that_cannot_be_meant_is_refused(feed, words):
    with pytest.raises(InputError, match=words):
        properties({"feed": {"temperature": "20 degC", **feed}})


@pytest.mark.parametrize(("chloride", "is_said"), [(9.9, False), (9.5, True)])
def test_a_change_of_a_few_per_cent_to_keep_a_feed_neutral_is_said(chloride, is_said):
    feed = {
        "temperature": "20 degC",
        "concentration": {"Na": "10 mmol/L", "Cl": f"{chloride} mmol/L"},
        "balance_with": "Cl",
    }
    assert any("raised Cl by 5.26 %" in warning for warning in properties({"feed": feed}).warnings) is is_said


def test_a_solute_that_is_named_like_an_ion_is_not_silently_neutral():
    case = {
        "feed": {"temperature": "20 degC", "concentration": {"Fe2+": "1 mg/L"}},
        "solutes": {"Fe2+": {"molar_mass": "56 g/mol"}},
    }
    assert any("named like an ion" in warning for warning in properties(case).warnings)


def test_a_case_that_defined_fat_itself_keeps_its_own():
    own = {"fat": {"molar_mass": "1000 kDa", "charge": 0}}
    case = load_case(
        {"feed": {"temperature": "20 degC", "concentration": {"fat": "1 g/L", "NaCl": "1 g/L"}}, "solutes": own}
    )
    assert case.components.solutes["fat"].entry.is_protein


WPC65 = 63.0, 59.4, 21.1, 5.6, 3.9
"""Crude and true protein, lactose, fat and ash, in per cent of a powder with 4.3 % of water (Table 15.4)."""


def test_whey_without_a_wash_ends_near_65_per_cent_of_protein_as_the_handbook_says():
    """The table's WPC65 is concentrated 22-fold."""
    unwashed = {"process.stages.washed.wash_ratio": 0, "process.stages.third.concentration_factor": 22 / 13.5}
    result = simulate("whey", unwashed)
    found = [result.crude_protein, result.true_protein, result.purity["lactose"], result.purity["fat"], result.ash]
    assert [95.7 * share for share in found] == pytest.approx(WPC65, rel=0.15)
    assert result.crude_protein == pytest.approx(0.65, abs=0.02)
    assert result.product_yield > 0.95


@pytest.mark.parametrize(("rejection", "warns"), [(0.99, True), (0.99999, False)])
def test_a_protein_that_leaks_far_more_than_its_given_rejection_suggests_is_warned_of(rejection, warns):
    result = simulate(
        "bsa_slit", {"membrane": {"model": "fixed", "permeability": "50 LMH/bar", "rejection": {"BSA": rejection}}}
    )
    assert (rejection - result.observed_rejection["BSA"] > 0.05) == warns
    assert any("holds at the membrane" in warning for warning in result.warnings) == warns
