"""The properties of salt solutions."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from porewise.flowsheets import properties, simulate
from tests.cases import water


def solution(molalities, changes=None):
    amounts = {name: f"{molality} mol/kg" for name, molality in molalities.items()}
    return properties({"feed": {"temperature": "25 degC", "concentration": amounts}}, changes)


@pytest.mark.parametrize(
    ("salt", "molality", "bar"),
    [
        ("NaCl", 0.99954, 46.2),
        ("KCl", 1.0399, 46.2),
        ("MgSO4", 0.99917, 26.3),
        ("Na2SO4", 0.9985, 47.6),
        ("CaCl2", 1.028, 80.5),
        ("MgCl2", 1.01363, 83.8),
    ],
)
def test_the_osmotic_pressure_is_that_of_isopiestic_measurements(salt, molality, bar):
    result = solution({salt: molality})
    assert result.osmotic_pressure == pytest.approx(1e5 * bar, rel=0.03) and result.warnings == []


def test_mean_activity_coefficients_are_those_of_robinson_and_stokes():
    found = [solution({s: m}).molal_activity_coefficient[s] for s, m in (("NaCl", 0.1), ("NaCl", 1), ("CaCl2", 0.5))]
    assert found == pytest.approx([0.778, 0.657, 0.448], rel=0.015)


def test_sea_water_has_its_osmotic_coefficient_density_and_viscosity():
    """The reference composition of Millero et al. (2008), with chloride for the minor anions."""
    ions = {"Na": 0.48606, "Mg": 0.05474, "Ca": 0.01075, "K": 0.01058, "Cl": 0.5658, "SO4": 0.02926, "HCO3": 0.0018}
    result = solution(ions, {"feed.balance_with": "Cl"})
    assert result.osmotic_coefficient == pytest.approx(0.9026, rel=0.01)
    assert result.density == pytest.approx(1023.3, abs=0.5)
    assert result.viscosity == pytest.approx(0.959e-3, rel=0.02)


@settings(max_examples=8)
@given(st.sampled_from(["pitzer", "davies"]), st.floats(0.001, 0.5), st.floats(0.001, 0.5))
def test_activities_and_osmotic_pressure_obey_gibbs_and_duhem(law, first, second):
    """d(phi sum m) = sum(m d ln(gamma m)), for a step in one salt of a mixture."""

    def state(step):
        result = solution({"NaCl": first * (1 + step), "MgSO4": second}, {"physics.activity": law})
        molality = dict.fromkeys(("Na", "Cl"), first * (1 + step)) | dict.fromkeys(("Mg", "SO4"), second)
        logs = {ion: math.log(m * result.molal_activity_coefficient[ion]) for ion, m in molality.items()}
        return result.osmotic_coefficient * sum(molality.values()), logs

    (low, below), (high, above) = state(-1e-4), state(1e-4)
    expected = sum((first if ion in ("Na", "Cl") else second) * (above[ion] - below[ion]) for ion in above)
    assert high - low == pytest.approx(expected, rel=1e-5)


def test_a_salt_has_the_same_properties_whole_and_as_its_ions():
    whole, split = solution({"MgCl2": 1, "sucrose": 0.5}), solution({"Mg": 1, "Cl": 2, "sucrose": 0.5})
    for key in ("osmotic_pressure", "density", "viscosity"):
        assert whole[key] == pytest.approx(split[key], rel=1e-9)
    assert {ion: whole.molarity[ion] for ion in split.molarity} == pytest.approx(split.molarity)


def test_format_1_keeps_its_ideal_salt():
    result = solution({"NaCl": 0.5}, {"format": 1})
    assert -math.log(result.water_activity) == pytest.approx(math.log(1 + 2 * 0.5 * 0.018015))
    assert list(result.molarity) == ["NaCl"]


def test_a_users_solute_keeps_its_meaning_under_a_name_that_the_library_has_gained():
    own = {"molar_mass": "120.4 g/mol", "particles": 2}
    named, other = (solution({name: 0.005}, {f"solutes.{name}": own}) for name in ("MgSO4", "mine"))
    assert named.osmotic_pressure == other.osmotic_pressure and "your own neutral solute" in named.warnings[0]


@pytest.mark.parametrize(
    ("molalities", "changes", "words"),
    [
        ({"NaCl": 1}, {"physics.activity": "davies"}, 'activity law "davies"'),
        ({"K": 0.5, "lactate": 0.5}, {}, "no constants of its own"),
        ({"Ca": 0.1, "SO4": 0.1}, {}, "Ca-SO4 salt"),
        ({"NaCl": 1}, {"feed.temperature": "70 degC"}, "salt laws' range"),
    ],
)
def test_a_law_warns_beyond_its_range(molalities, changes, words):
    (warning,) = (own for own in solution(molalities, changes).warnings if "saturation index" not in own)
    assert words in warning


def test_a_whole_salt_has_its_real_osmotic_pressure_under_any_law_and_reports_its_ions():
    membrane = {"model": "fixed", "rejection": {"MgSO4": 1}, "permeability": "10 LMH/bar"}
    changes = {"membrane": membrane, "channel": {"polarization": "none"}, "operation.pressure": "40 bar"}
    result = simulate(water({"MgSO4": 0}, changes | {"feed.concentration.MgSO4": "0.99917 mol/kg"}))
    assert 40 - result.flux * 3.6e6 / 10 == pytest.approx(26.3, rel=0.03)
    assert result.observed_rejection == {"MgSO4": 1, "Mg": 1, "SO4": 1}
