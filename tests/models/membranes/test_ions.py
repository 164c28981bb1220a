"""Ions in charged pores, in the electromigration law, and in the film."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from porewise.data import InputError
from porewise.data.library.solutes import entries
from porewise.flowsheets import simulate
from tests.cases import CHARGED, reference, water

AT_FLUX = {"operation": {"flux": "10 um/s"}}
NO_FILM = AT_FLUX | {"channel": {"polarization": "none"}}


def permeable(**micrometres_per_second):
    table = {name: f"{speed} um/s" for name, speed in micrometres_per_second.items()}
    return {"membrane": {"model": "solution_diffusion", "permeability": "10 LMH/bar", "solute_permeability": table}}


@pytest.mark.parametrize("row", reference("ions"), ids=lambda row: row["feed"])
def test_the_independent_solution_is_met_within_a_tenth_of_a_point(row):
    expected = {key.removesuffix("_rejection"): x for key, x in row.items() if "rejection" in key and x == x}
    changes = {
        "physics.activity": row["activity"],
        "membrane.pore_radius": f"{row['pore_radius_m']} m",
        "membrane.thickness_over_porosity": f"{row['thickness_over_porosity_m']} m",
        "membrane.charge_density": f"{row['charge_density_mol_m3']} mol/m^3",
        "membrane.pore_dielectric": row["pore_dielectric"],
        "channel.film_thickness": f"{row['film_thickness_m']} m",
        "operation": {"flux": f"{row['flux_m_s']} m/s"},
        "solutes.glucose.diffusivity": "6.73e-10 m^2/s",
    }
    result = simulate(water({name: row[f"{name}_mol_m3"] for name in expected}, changes))
    assert result.observed_rejection == pytest.approx(expected, abs=1e-3)


def test_one_salt_electromigrates_with_the_mean_of_its_ions_permeabilities():
    """P = (z+ - z-) P+ P- / (z+ P+ - z- P-), and R = J / (J + P)."""
    result = simulate(water({"MgCl2": 10}, NO_FILM | permeable(Mg=0.5, Cl=20)))
    salt = 3 * 0.5 * 20 / (2 * 0.5 + 20)
    assert result.observed_rejection == pytest.approx(dict.fromkeys(("Mg", "Cl", "MgCl2"), 10 / (10 + salt)), abs=1e-8)


def test_a_trace_ion_follows_the_closed_form_of_yaroshchuk():
    """The dominant salt's potential is b ln(c), so the trace's equation has an integrating factor."""
    salt, trace = 2 * 100 * 1 / 101, 30.0
    result = simulate(water({"NaCl": 10, "Na": 0, "NO3": 0}, NO_FILM | permeable(Na=100, Cl=1, NO3=trace)))
    ratio, b = 1 + 10 / salt, (1 - 100) / (1 + 100)
    wall_over_permeate = ratio**b + salt / trace * (ratio - ratio**b) / (1 - b)
    assert result.observed_rejection["NO3"] == pytest.approx(1 - 1 / wall_over_permeate, abs=1e-4)


@pytest.mark.parametrize("film", ["maxwell_stefan", "film"])
def test_the_film_of_one_salt_is_the_classic_one_with_its_given_coefficient(film):
    channel = {"polarization": film, "mass_transfer_coefficient": "20 um/s"}
    result = simulate(water({"Na2SO4": 1}, AT_FLUX | {"channel": channel}))
    observed, real = result.observed_rejection["SO4"], result.real_rejection["SO4"]
    assert (1 - observed) / observed == pytest.approx((1 - real) / real * math.exp(0.5), rel=1e-6)


def test_a_trace_of_salt_leaves_a_syrup_as_it_is():
    syrup = {"feed.concentration.sucrose": "25 wt%", "operation.pressure": "40 bar"}
    salted = simulate(water({"NaCl": 1e-3}, syrup))
    plain = simulate(water({"sucrose": 1}, syrup))
    assert salted.flux == pytest.approx(plain.flux, rel=1e-5)
    assert salted.observed_rejection["sucrose"] == pytest.approx(plain.observed_rejection["sucrose"], abs=1e-6)


def test_a_trace_of_sugar_leaves_a_salt_as_it_is():
    film = {"channel": {"mass_transfer_coefficient": "20 um/s"}}
    sweetened, plain = (simulate(water({"NaCl": 10} | more, film)) for more in ({"sucrose": 1e-3}, {}))
    assert sweetened.observed_rejection["Na"] == pytest.approx(plain.observed_rejection["Na"], abs=1e-5)


def test_wide_uncharged_pores_pass_a_salty_syrup_unchanged():
    wide = {"pore_radius": "900 nm", "charge_density": "0 mol/m^3", "pore_dielectric": None}
    changes = {f"membrane.{key}": setting for key, setting in wide.items()} | {"feed.concentration.sucrose": "30 wt%"}
    rejections = simulate(water({"NaCl": 500}, AT_FLUX | changes)).observed_rejection
    assert rejections == pytest.approx(dict.fromkeys(rejections, 0), abs=1e-3)


def test_the_charge_follows_the_ionic_strength_by_its_power_law():
    following = simulate(water({"MgSO4": 40}, {"membrane.charge_exponent": 0.5}))
    constant = simulate(water({"MgSO4": 40}, {"membrane.charge_density": "-108 mol/m^3"}))
    assert following.charge_density == pytest.approx(-27 * math.sqrt(160 / 10))
    assert following.observed_rejection == pytest.approx(constant.observed_rejection)


def test_a_partition_factor_acts_as_the_same_change_of_the_born_energy():
    """Between two dielectric constants, an ion of radius r gains 280.2 angstrom K / (T r) times that of 1/epsilon."""
    radii = {"Na": 1.839e-10, "Cl": 1.208e-10}
    factors = {ion: math.exp(-8.3551e-6 / 298.15 / r * (1 / 41.3 - 1 / 78.36)) for ion, r in radii.items()}
    by_factor = simulate(water({"NaCl": 10}, {"membrane.pore_dielectric": None, "membrane.partition_factor": factors}))
    assert by_factor.observed_rejection == pytest.approx(simulate(water({"NaCl": 10})).observed_rejection, abs=2e-4)


def test_pores_without_a_permeability_follow_poiseuille():
    result = simulate(water({"NaCl": 0}, {"membrane.permeability": None}))
    assert result.flux == pytest.approx(1e6 * 0.5e-9**2 / (8 * 0.89e-3 * 1.33e-6), rel=1e-3)


def test_a_users_own_ion_is_the_librarys_with_the_same_numbers():
    """By Davies's law, which has no constants of any one ion."""
    davies = {"physics.activity": "davies"}
    own = {"charge": -2, "molar_mass": "96.06 g/mol", "diffusivity": "1.065e-9 m^2/s"}
    result = simulate(water({"Na": 30, "Cl": 10, "mine": 10}, {"solutes.mine": own} | davies))
    expected = simulate(water({"NaCl": 10, "Na2SO4": 10}, davies)).observed_rejection
    assert list(result.observed_rejection.values()) == pytest.approx(list(expected.values())) and not result.warnings


def test_an_ion_wider_than_the_pores_is_held_back_with_a_warning():
    result = simulate(water({"NaCl": 10, "MgCl2": 5}, {"membrane.pore_radius": "0.33 nm"}))
    assert result.observed_rejection["Mg"] == pytest.approx(1, abs=1e-6)
    assert "Mg has 1.05 times the pores' radius" in result.warnings[0]


@settings(max_examples=15)
@given(st.lists(st.floats(-3, 2), min_size=3, max_size=3), st.floats(-300, 300))
def test_the_permeate_is_neutral(exponents, charge):
    amounts = {salt: 10**exponent for salt, exponent in zip(("LiCl", "MgSO4", "CaCl2"), exponents)}
    found = simulate(water(amounts, {"membrane.charge_density": f"{charge} mol/m^3"})).permeate_concentration
    charges = [entries()[ion].charge * mass / entries()[ion].molar_mass for ion, mass in found.items()]
    assert abs(sum(charges)) <= 1e-8 * max(charges)


@pytest.mark.parametrize(
    ("amounts", "changes", "words"),
    [
        ({"NaCl": 1}, {"format": 1, "membrane": CHARGED}, "Write format = 2"),
        ({"mine": 1}, {"solutes.mine": {"molar_mass": "85 g/mol", "particles": 2}}, "needs the ions of mine"),
        ({"NaCl": 1, "KCl": 1}, permeable(Na=1, Cl=1), "solute_permeability.K is missing"),
        ({"NaCl": 1, "KCl": 1}, {"membrane.partition_factor": {"NaCl": 2, "KCl": 2}}, "Give Cl its own"),
        ({"NaCl": 1}, {"solutes.Na.charge": -1}, "must be a whole number from 1 to 4"),
        ({"NaCl": 1}, {"channel.mass_transfer_coefficient": "1 um/s"}, "both given"),
    ],
)
def test_what_cannot_carry_ions_is_refused_by_name(amounts, changes, words):
    with pytest.raises(InputError, match=words):
        simulate(water(amounts, changes))


def test_a_cold_start_goes_round_a_steep_exclusion_at_weak_polarization():
    """Magnesium screens nearly all of the pore's charge, and shuts potassium out at low fluxes."""
    amounts = {"K": 2.75, "Mg": 0.732, "Br": 0.234, "HCO3": 2.14, "Cl": 0.603, "lactate": 1.237}
    pores = {"pore_radius": "0.411 nm", "thickness_over_porosity": "5.24 um", "charge_density": "-24.35 mol/m^3"}
    membrane = {"model": "dspm_de", "pore_dielectric": 70.4, "permeability": "13 L/(m^2*h*bar)"} | pores
    changes = {"membrane": membrane, "feed.temperature": "12.6 degC", "channel.film_thickness": "54.5 um"}
    case = water(amounts, changes | {"operation.pressure": "49 bar"})
    fine = simulate(case, {"numerics.pore_elements": 12}).observed_rejection
    assert simulate(case).observed_rejection == pytest.approx(fine, abs=1e-4)
