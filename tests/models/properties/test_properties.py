import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from porewise.data import InputError, load_case
from porewise.data.library.solutes import entries
from porewise.flowsheets import properties, simulate
from porewise.models.physics import water
from porewise.models.properties.families import mixture_of
from porewise.models.properties.liquid import Liquid
from porewise.models.properties.medium import Medium
from porewise.scripts.calibrate import COLUMNS, calibrate
from tests.cases import MODULE, two_sugars

SMALL_SOLUTES = [
    name for name, entry in entries().items() if entry.kind in ("sugar", "alcohol") and not entry.size_exponent
]

# CRC Handbook, 102nd edition, at 20 degC: mass fraction, kg/m3 and mPa s. The calibration left these rows out.
LEFT_OUT = [
    ("sucrose", 0.48, 1218.6, 12.515),
    ("glucose", 0.44, 1192.4, 7.235),
    ("fructose", 0.44, 1197.5, 6.644),
    ("ethanol", 0.24, 963.2, 2.37),
    ("methanol", 0.24, 960.6, 1.697),
    ("isopropanol", 0.20, 969.6, 2.55),
]


def solution(composition, fraction, celsius=20, **tables):
    feed = {"temperature": f"{celsius} degC", "mass_fraction": fraction, "composition": composition}
    return load_case({"feed": feed, **tables})


def medium(names, celsius=20, **tables):
    return Medium(mixture_of(solution(dict.fromkeys(names, 1), 0.1, **tables)), 273.15 + celsius)


@pytest.mark.parametrize(
    ("celsius", "density", "viscosity"),
    [(5, 999.97, 1.518), (20, 998.2, 1.002), (45, 990.2, 0.5958), (80, 971.8, 0.354)],
)
def test_water(celsius, density, viscosity):
    kelvin = celsius + 273.15
    assert [water.density(kelvin), 1e3 * water.viscosity(kelvin)] == pytest.approx([density, viscosity], rel=0.003)


@pytest.mark.parametrize(("name", "fraction", "density", "viscosity"), LEFT_OUT)
def test_calibrated_properties_match_measurements(name, fraction, density, viscosity):
    found = properties(solution({name: 1}, fraction))
    assert found.density == pytest.approx(density, rel=0.005)
    assert 1e3 * found.viscosity == pytest.approx(viscosity, rel=0.05)


@pytest.mark.parametrize(("molality", "coefficient"), [(0.7094, 1.0596), (2.5172, 1.2424)])
def test_osmotic_pressure_of_sucrose(molality, coefficient):
    """From the isopiestic pairs of Scatchard et al. (1938)."""
    found = properties(solution({"sucrose": 1}, 1 - 1 / (1 + 0.3423 * molality), 25))
    assert found.osmotic_pressure == pytest.approx(coefficient * molality * 997.05 * 8.31446 * 298.15, rel=0.02)


def test_the_published_laws_keep_their_known_errors():
    found = properties(solution({"sucrose": 1}, 0.4, physics={"properties": "published"}))
    assert [found.density / 1176.5, found.viscosity / 6.162e-3] == pytest.approx([1.069, 0.76], abs=0.01)


@given(
    st.dictionaries(st.sampled_from(SMALL_SOLUTES), st.floats(0.005, 0.1), min_size=1, max_size=4),
    st.floats(5, 80),
    st.integers(0, 1000),
)
def test_activities_satisfy_gibbs_duhem(masses, celsius, seed):
    """A solute's activity is that of the solute with its bound water, so the solvent is the free water."""
    mixture = medium(masses, celsius)
    centre = Liquid.by_mass(mixture, masses)
    moves = dict(zip(masses, 1e-5 * np.random.default_rng(seed).uniform(-1, 1, len(masses))))
    low, high = (Liquid(mixture, {n: x * (1 + side * moves[n]) for n, x in centre.x.items()}) for side in (-1, 1))
    terms = [x * math.log(high.activity(n) / low.activity(n)) for n, x in centre.x.items()]
    solvent = centre.free_water * math.log(high.water_activity / low.water_activity)
    assert abs(sum(terms) + solvent) < 1e-5 * sum(map(abs, terms)) + 1e-15


@given(st.sampled_from(SMALL_SOLUTES), st.sampled_from(["calibrated", "published"]), st.floats(5, 80))
def test_every_property_reaches_pure_waters(name, laws, celsius):
    liquid, kelvin = (
        Liquid.by_mass(medium([name], celsius, physics={"properties": laws}), {name: 1e-12}),
        celsius + 273.15,
    )
    found = [liquid.density, liquid.viscosity, liquid.water_activity, liquid.activity_coefficient, liquid.mobility]
    assert found == pytest.approx([water.density(kelvin), water.viscosity(kelvin), 1, 1, 1], rel=1e-8)
    assert liquid.osmotic_pressure == pytest.approx(0, abs=1e-2)


def test_a_users_oligomer_is_the_librarys():
    own = properties(solution({"mine": 1}, 0.3, solutes={"mine": {"monomers": ["glucose", "chained_fructose"]}}))
    sucrose = properties(solution({"sucrose": 1}, 0.3))
    assert [own.density, own.viscosity, own.osmotic_pressure] == [
        sucrose.density,
        sucrose.viscosity,
        sucrose.osmotic_pressure,
    ]


def test_a_concentration_is_per_litre_of_solution():
    found = properties("glucose", {"feed.concentration": {"sucrose": "300 g/L", "glucose": "0.5 mol/L"}})
    assert [found.mass_fraction["sucrose"] * found.density, found.molarity["glucose"]] == pytest.approx([300, 500])
    with pytest.raises(InputError, match="more than a litre can hold"):
        properties("glucose", {"feed.concentration.glucose": "5 kg/L"})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel.velocity": "0.01 m/s"}, "Reynolds"),
        ({"feed.temperature": "60 degC"}, "membrane's limit of 50"),
        ({"feed.temperature": "2 degC"}, "outside the property laws' range"),
        ({"feed.mass_fraction": 0.62, "physics.properties": "calibrated"}, "beyond the range"),
        ({"feed.composition": {"lactose": 1}, "feed.mass_fraction": 0.35}, "solubility"),
        ({"feed.composition": {"DP7": 1}, "feed.mass_fraction": 0.3, "operation.pressure": "8 bar"}, "stand still"),
        (
            {"channel.polarization": "none"},
            "channel.velocity, channel.spacer_height, channel.spacer_porosity: no effect",
        ),
        ({"physics.donnan_basis": "solution"}, "no effect, since the feed holds no protein"),
    ],
)
def test_validity_warnings(changes, words):
    assert simulate(two_sugars()).warnings == []
    assert any(words in warning for warning in simulate(two_sugars(), changes).warnings)


def test_the_calibration_recovers_the_constants_behind_a_synthetic_table():
    w = np.linspace(0.02, 0.5, 13)
    density = 1 / ((1 - w) / 998.204 + w * 0.62e-3)
    table = pd.DataFrame(
        dict(zip(COLUMNS, ["glucose", 100 * w, density / 1e3, 1.0016 * np.exp(2.6 * w / (1 - w)), np.nan]))
    )
    molality = np.linspace(0.2, 3, 9)
    osmotic = -np.log(1 - molality / (1 / 0.018015 - 2 * molality)) / (0.018015 * molality)  # Three bound waters.
    found = calibrate("glucose", table, pd.DataFrame({"molality": molality, "coefficient": osmotic}))
    assert [1e3 * found["volume"][0], *found["viscosity"][:2]] == pytest.approx([0.62, 2.6, -1], rel=1e-3)
    assert found["bound_water"] * 0.180156 == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(("fraction", "bar"), [(0.144, 46.3), (0.3, 120.3), (0.48, 264.0), (0.573, 384.5)])
def test_osmotic_pressure_of_glycerol(fraction, bar):
    """From the isopiestic pairs of Scatchard et al. (1938)."""
    assert properties(solution({"glycerol": 1}, fraction, 25)).osmotic_pressure == pytest.approx(1e5 * bar, rel=0.03)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (solution({"glucose": 1}, 0.25), None),
        (solution({"glucose": 1}, 0.4), "beyond the measurements to which the osmotic pressure"),
        (solution({"sucrose": 1}, 0.5, 60), "viscosity"),
        (solution({"sucrose": 1, "ethanol": 0}, 0.2, 45), None),
        (solution({"sucrose": 1, "ethanol": 1}, 0.2, 45), "alcohol property laws' range"),
        (solution({"mine": 1}, 0.015, solutes={"mine": {"molar_mass": "142 g/mol", "particles": 3}}), "ideal salt"),
        (load_case("bsa"), None),
        (load_case("bsa", {"feed.concentration.BSA": "150 g/L"}), "hard spheres"),
    ],
    ids=range(8),
)
def test_properties_warns_beyond_each_laws_range_and_not_within_it(case, words):
    assert [words in warning for warning in properties(case).warnings] == ([True] if words else [])


def test_a_feed_by_mass_or_in_ppm_and_flows_by_volume():
    feed = {"sucrose": "20 wt%", "glucose": "10 ppm", "fructose": "1 % w/v"}
    found = properties("glucose", {"feed.concentration": feed})
    per_volume = [found.mass_fraction[name] * found.density for name in ("glucose", "fructose")]
    assert [found.mass_fraction["sucrose"], *per_volume] == pytest.approx([0.2, 0.01, 10])
    flows = {"feed_flow": "3.6 m3/h", "wash_flow": "60 L/min", "mixing": "well_mixed"}
    streams = simulate(case := two_sugars("fixed"), {"process": MODULE | flows}).streams
    totals = [1e3 * sum(streams[name]["mass_flow"].values()) for name in ("feed", "wash")]
    assert totals == pytest.approx([properties(case).density, 990.2], rel=1e-4)


@pytest.mark.parametrize(("written", "changed"), [("25 degC", "45 degC"), ("45 degC", "25 degC"), ("45 degC", None)])
def test_a_permeability_without_a_temperature_draws_one_warning_however_the_feeds_is_set(written, changed):
    case = load_case("glucose", {"feed.temperature": written}).to_dict()
    changes = {"feed.temperature": changed} if changed else {}
    assert ["permeability_temperature" in warning for warning in simulate(case, changes).warnings] == [True]
    known = {"membrane.permeability_temperature": "25 degC", "membrane.pore_expansion": "0 1/K"}
    assert simulate(case, changes | known).warnings == []


def test_the_temperature_warns_beside_another_change_of_the_membrane_and_in_a_sensitivity():
    changes = {"feed.temperature": "26 degC", "membrane.pore_radius": "0.6 nm"}
    for result in (simulate("glucose", changes), simulate("glucose", sensitivity=["feed.temperature"])):
        assert ["permeability_temperature" in warning for warning in result.warnings] == [True]


def test_a_hot_protein_warns():
    assert "protein laws' range" in " ".join(properties("bsa", {"feed.temperature": "70 degC"}).warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"feed.concentration.glucose": "5 gr/L"}, "For grams, write g"),
        ({"process": MODULE | {"recovery": "40 % v/v"}}, r"Give it by mass\.$"),
        ({"format": 1, "solutes.glucose.molar_mass": "1e-300 kg/mol"}, "not plausible"),
    ],
)
def test_a_slip_is_refused_with_advice_that_suits_its_key(changes, words):
    with pytest.raises(InputError, match=words):
        simulate("glucose", changes)


@pytest.mark.parametrize(("x", "torr"), [(0.05, 22.67), (0.1, 21.70), (0.2, 20.25)])
def test_osmotic_pressure_of_ethanol_at_room_temperature(x, torr):
    """From water's partial pressure, against 23.78 torr over pure water."""
    found = properties(solution({"ethanol": 1}, 1 / (1 + (1 - x) * 18.015 / (x * 46.069)), 25))
    assert found.water_activity == pytest.approx(torr / 23.78, rel=0.004)


@pytest.mark.parametrize(("name", "diffusivity"), [("xylose", 7.5e-10), ("glucose", 6.76e-10), ("sucrose", 5.23e-10)])
def test_small_sugars_diffuse_as_measured(name, diffusivity):
    assert properties(solution({name: 1}, 1e-6, 25))["diffusivity"][name] == pytest.approx(diffusivity, rel=0.05)


@pytest.mark.parametrize(("name", "fraction", "viscosity"), [("maltose", 0.5, 17.786), ("lactose", 0.15, 1.657)])
def test_viscosity_of_maltose_and_lactose(name, fraction, viscosity):
    """The CRC Handbook, at 20 degC."""
    assert 1e3 * properties(solution({name: 1}, fraction)).viscosity == pytest.approx(viscosity, rel=0.01)


def in_saline(protein, concentration, **physics):
    amounts = {protein: f"{concentration} g/L", "NaCl": "150 mmol/L"}
    return properties({"feed": {"temperature": "37 degC", "pH": 7.4, "concentration": amounts}, "physics": physics})


@pytest.mark.parametrize("model", ["lumped_salt", "ions"])
@pytest.mark.parametrize("concentration", [50, 150, 250])
def test_osmotic_pressure_of_albumin(concentration, model):
    """Landis and Pappenheimer's relation, in mmHg."""
    c = concentration / 10
    found = in_saline("BSA", concentration, protein_model=model)["colloid_osmotic_pressure"]
    assert found == pytest.approx(133.3 * (2.8 * c + 0.18 * c**2 + 0.012 * c**3), rel=0.15)


def test_an_antibody_in_saline_has_a_charge_like_measured_ones():
    """Yang et al. (2019) measured 0 to -13."""
    assert -13 < in_saline("IgG", 1)["protein_charge"] < 0
