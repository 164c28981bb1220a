"""Cut-offs, data sheets, elements and vessels, and what their running costs."""

import math

import pandas as pd
import pytest

from porewise.data import InputError, NoSolutionError, load_case
from porewise.flowsheets import fit, optimize, properties, simulate, sweep
from porewise.models import MembraneModule, new_flowsheet

CLEAN = {"fouling": None, "process.cleaning_time": None, "optimize": None, "costing": None}
RATED = CLEAN | {
    "feed.concentration.MgSO4": "2000 mg/kg",
    "operation.pressure": "4.8 bar",
    "process.feed_flow": f"{9.5 / 0.15} m^3/d",
    "process.vessels": 1,
    "process.elements_per_vessel": 1,
}
TUBES = CLEAN | {
    "feed.concentration.MgSO4": "0 g/L",
    "membrane": {"model": "fixed", "rejection": {"MgSO4": 0}, "permeability": "0.01 LMH/bar"},
    "channel": {"diameter": "1 mm"},
}
VISCOSITY = 0.89e-3


def tracer(like, mass, membrane):
    changes = {"feed.concentration": {"x": "0 g/L"}, "solutes": {"x": {"like": like, "molar_mass": mass}}}
    changes |= {"membrane": membrane | {"permeability": "30 LMH/bar"}, "channel": {"polarization": "none"}}
    return load_case("cutoff", changes | {"operation.pressure": "5 bar"})


@pytest.mark.parametrize(
    "series, like, mass, law",
    [
        ("PEG", "PEG", "300 Da", {"model": "dspm_de"}),
        ("PEG", "PEG", "6 kDa", {"model": "extended_pore"}),
        ("dextran", "dextran", "100 kDa", {"pore_radius_std": "1 nm"}),
        ("protein", "globular_protein", "30 kDa", {}),
    ],
)
def test_the_radius_from_a_cutoff_rejects_that_solute_to_nine_tenths(series, like, mass, law):
    rated = simulate(tracer(like, mass, law | {"cutoff": mass, "cutoff_solute": series}))
    pores = {key: f"{rated[key]} m" for key in ("pore_radius", "pore_radius_std") if key in rated}
    found = simulate(tracer(like, mass, {"model": "pore"} | law | pores))
    assert found.real_rejection["x"] == pytest.approx(0.9, abs=1e-6)


def test_a_protein_with_its_ions_meets_the_cutoff_too():
    case = tracer("globular_protein", "30 kDa", {"cutoff": "30 kDa", "cutoff_solute": "protein"})
    protein = {"solutes.x.like": "BSA", "solutes.x.charge": 0}
    found = simulate(case, protein | {"feed.concentration": {"x": "0.01 g/L", "NaCl": "0.1 M"}})
    assert found.real_rejection["x"] == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize("like, radius", [("PEG", 0.01673 * 2e4**0.557), ("dextran", 0.033 * 2e4**0.46)])
def test_a_polymer_has_its_size_law_and_warns_when_crowded(like, radius):
    found = properties(tracer(like, "20 kDa", {"cutoff": "1 kDa"}), {"feed.concentration.x": "30 g/L"})
    assert found.stokes_radius["x"] == pytest.approx(1e-9 * radius, rel=1e-3)
    assert "dilute solutions" in found.warnings[0]


def test_a_cutoff_is_swept_and_fitted_to_a_table_of_molar_masses():
    """Synthetic rejections. The solvent's column names no solute."""
    masses, wide = [1, 2, 4, 8], {"fit.parameters": ["membrane.cutoff"]}
    made = [simulate(tracer("PEG", f"{m} kDa", {"cutoff": "5 kDa"})).observed_rejection["x"] for m in masses]
    data = pd.DataFrame({"solvent": "water", "molar mass (kDa)": masses, "rejection (-)": made})
    case = tracer("PEG", "5 kDa", {"cutoff": "3 kDa"})
    assert fit(case, data, wide).parameters["membrane.cutoff"]["value"] == pytest.approx(5, rel=1e-4)
    points = sweep(case, {"membrane.cutoff": ["3 kDa", "5 kDa"]}).points
    assert points[1]["result"]["real_rejection"]["x"] == pytest.approx(0.9, abs=1e-6)


def test_small_solutes_fall_in_the_order_that_was_measured_on_nf70():
    names = ["methanol", "ethanol", "isopropanol", "xylose", "galactose", "maltose"]
    changes = {"feed.concentration": dict.fromkeys(names, "1 mg/L"), "physics": None, "membrane.pore_radius": "0.55 nm"}
    found = simulate("glucose", changes).observed_rejection
    assert sorted(names, key=found.get) == names
    released = simulate("glucose", changes | {"format": 1}).observed_rejection
    assert released["isopropanol"] > released["xylose"]


def test_a_data_sheet_reproduces_its_own_test():
    found = simulate("array", RATED)
    assert [found.flux * 7.6 * 86400, found.observed_rejection["MgSO4"]] == pytest.approx([9.5, 0.97], rel=1e-3)
    assert "leaves open" in found.warnings[0]


def test_without_a_film_the_sheet_gives_an_independent_solutions_permeabilities():
    found = simulate("array", RATED | {"channel": {"polarization": "none"}})
    assert [3.6e11 * found.permeability, 3.6e6 * found.rated_solute_permeability] == pytest.approx(
        [12.4, 1.48], rel=6e-3
    )


def test_a_test_with_water_follows_the_viscosity():
    sheet = {"area": "2 m^2", "permeate_flow": "100 L/h", "pressure": "5 bar", "temperature": "20 degC"}
    found = simulate("glucose", {"membrane.permeability": None, "membrane.datasheet": sheet})
    assert 3.6e6 * found.flux == pytest.approx(50 * 1.002 / 0.890, rel=2e-3)


def test_tubes_in_vessels_have_poiseuilles_drop():
    found = simulate("array", TUBES)
    velocity = 6 / 3600 / (2 * 7.6 / (math.pi * 1e-3) * math.pi * 1e-6 / 4)
    assert [found.area, found.velocity] == pytest.approx([45.6, velocity])
    assert found.pressure_drop == pytest.approx(32 * VISCOSITY * velocity * 3 / 1e-6, rel=2e-3)


def test_a_loop_and_a_batch_pay_for_their_cross_flow():
    flowing = TUBES | {"channel.velocity": "1 m/s", "channel.length": "3 m", "feed.concentration.MgSO4": "1 mg/L"}
    flow, drop = 2 * 7.6 * 1e-3 / 4, 32 * VISCOSITY * 3 / 1e-6
    batch = {"kind": "batch", "volume": "10 L", "area": "45.6 m^2", "steps": [{"concentrate": 2}]}
    for process in ({"process.mixing": "well_mixed"}, {"process": batch}):
        counted, left_out = (
            simulate("array", flowing | process | {"costing": {"recirculation": is_counted}}).power
            for is_counted in (True, False)
        )
        assert counted - left_out == pytest.approx(flow * drop / 0.75, rel=2e-3)


def test_an_elements_limit_warns_and_binds():
    tight = TUBES | {"process.element.max_feed_flow": "1 m^3/h"}
    assert any("feed flow is 3 m3/h, above" in warning for warning in simulate("array", tight).warnings)
    best = optimize("array", tight | {"optimize": {"minimize": "area", "vary": {"process.vessels": [1, 10]}}})
    assert best.optimum["process.vessels"] == pytest.approx(6, rel=1e-4)
    assert not any("above its" in warning for warning in best.warnings)


def test_stages_of_elements_share_one_data_sheet_and_add_up_to_a_row():
    element = {"area": "7.6 m^2", "length": "1 m"}
    plain = CLEAN | {"channel": {"polarization": "none"}}
    stages = {"first": {"element": element, "retentate": "second"}, "second": {"element": element}}
    cascade = simulate("array", plain | {"process": {"kind": "cascade", "feed_flow": "6 m^3/h", "stages": stages}})
    row = simulate("array", plain | {"process.vessels": 1, "process.elements_per_vessel": 2})
    assert cascade.recovery == pytest.approx(row.recovery, rel=1e-4)


def test_a_well_mixed_spacer_says_that_it_has_no_pressure_drop():
    found = simulate("module", {"process.mixing": "well_mixed", "membrane.pore_radius_std": "0 nm"})
    assert any("no pressure drop here" in warning for warning in found.warnings)


@pytest.mark.parametrize("target, water", [(0.25, 1 / 0.05 - 1 / 0.25), (0.01, 0)])
def test_evaporation_takes_the_water_above_the_target(target, water):
    costing = {"evaporate_to": target, "evaporation": "0.01 USD/kg"}
    found = simulate("array", TUBES | {"feed.concentration.MgSO4": "5 wt%", "costing": costing})
    assert found.cost_breakdown["evaporation"] == pytest.approx(0.01 * water, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    "example, changes, words",
    [
        ("cutoff", {"membrane.pore_radius": "2 nm"}, "pore_radius and cutoff are both given"),
        ("cutoff", {"feed.concentration.PEG": "1 g/L"}, "solutes.PEG.molar_mass is missing"),
        ("array", {"membrane.permeability": "10 LMH/bar"}, "permeability and datasheet are both given"),
        ("array", {"membrane.datasheet.recovery": None}, "recovery is missing"),
        ("array", {"feed.concentration.glucose": "1 g/L"}, "determines only that of MgSO4"),
        ("array", {"process.area": "10 m^2"}, "follows from the elements"),
        ("array", {"process.element": None}, "needs an element"),
    ],
)
def test_figures_that_clash_or_do_not_suffice_are_refused(example, changes, words):
    with pytest.raises(InputError, match=words):
        simulate(example, changes)


@pytest.mark.parametrize("cutoff, spread", [("300 Da", "0.2 nm"), ("10 kDa", "2 nm"), ("10 kDa", "5 nm")])
def test_a_spread_too_wide_for_its_cutoff_is_named(cutoff, spread):
    with pytest.raises(NoSolutionError, match="too many wide pores"):
        simulate("cutoff", {"membrane.cutoff": cutoff, "membrane.pore_radius_std": spread})


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"process.mixing": "well_mixed", "channel.velocity": "0.1 m/s"}, "The feed is 4.39 times the flow"),
        ({"channel": {"film_thickness": "20 um"}}, "max_pressure_drop has no effect"),
        ({"channel.length": "5 m"}, "channel.length has no effect"),
    ],
)
def test_what_the_elements_overrule_gets_a_warning(changes, words):
    assert any(words in warning for warning in simulate("array", TUBES | changes).warnings)


def test_a_module_solves_whose_inlet_flow_alone_would_lose_all_the_pressure():
    """Where the flow falls by nine tenths, so does most of Poiseuille's drop."""
    drop = 32 * VISCOSITY * 3 / 1e-6
    module = {"kind": "module", "feed_flow": "100 kg/h", "recovery": 0.9}
    channel = {"diameter": "1 mm", "velocity": "1 m/s", "length": "3 m"}
    found = simulate("array", TUBES | {"process": module, "channel": channel, "operation.pressure": f"{0.9 * drop} Pa"})
    assert 0.1 * drop < found.pressure_drop < 0.55 * drop


def test_a_salt_test_gives_a_pore_model_the_same_permeability_to_water():
    sheet = load_case("array").to_dict()["membrane"]["datasheet"]
    cell = {"process": None, "fouling": None, "costing": None, "channel": {"polarization": "none"}}
    pores = {"membrane": {"cutoff": "400 Da", "datasheet": sheet}, "feed.concentration": {"dextrose": "1 mg/L"}}
    found = simulate("array", cell | pores)
    assert found.permeability * 3.6e11 == pytest.approx(12.4, rel=0.005)  # An independent solution's.
    assert found.flux == pytest.approx(found.permeability * found.pressure, rel=1e-3)


def test_a_module_that_almost_runs_dry_says_so():
    found = simulate(
        "layout",
        {
            "feed.concentration": {"glycerol": "1 g/L"},
            "costing": None,
            "process": {"kind": "module", "feed_flow": "1 kg/s", "recovery": 0.999},
            "operation.pressure": "10 bar",
        },
    )
    assert any("almost runs dry: only 0.1 %" in warning for warning in found.warnings)


def test_a_unit_takes_an_element_by_its_name_as_a_case_does():
    def module(**elements):
        fs = new_flowsheet(["glucose"])
        fs.first = MembraneModule(membrane={"name": "NF270"}, channel={"polarization": "none"}, elements=elements)
        fs.module = MembraneModule(membrane=fs.first.membrane, channel=fs.first.channel, elements=elements)
        return fs.module

    assert module(element="400", vessels=1, elements_per_vessel=1).elements.element.area.value == 37.2
    with pytest.raises(InputError, match="Did you mean 4040"):
        module(element="404")
    with pytest.raises(InputError, match="Did you mean elements_per_vessel"):
        module(element="400", per_vessel=2)
