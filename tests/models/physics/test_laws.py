import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.environ import value
from scipy.integrate import quad

from porewise.flowsheets import properties, simulate
from porewise.models import fedors_solubility_parameter, observed_rejection, real_rejection, swelling
from porewise.models.physics import partition, pore_theory, smooth
from porewise.models.physics.pore_theory import Effects
from porewise.scripts.papers.alcohols import ROWS
from tests.cases import reference, two_sugars

TRACE = {"feed.mass_fraction": 0, "channel": {"polarization": "none"}, "operation": {"flux": "10 um/s"}}


def capsule(half_length, cap, pore):
    gap = partition.clearance(cap, pore)
    return partition.capsule_partition(gap, partition.rod_room(gap, half_length - cap, pore))


def test_capsule_partition_matches_a_monte_carlo_value():
    assert capsule(1.524, 0.414, 2.0) == pytest.approx(0.21766, abs=2e-5)


@given(st.floats(1, 8), st.floats(1.2, 20))
def test_capsule_partition_is_the_orientation_average(half_length, pore):
    def reachable(angle):
        x = min((half_length - 1) * math.sin(angle) / (pore - 1), 1)
        return 2 / math.pi * (math.acos(x) - x * math.sqrt(1 - x**2)) * math.sin(angle)

    widest = math.asin(min(1, (pore - 1) / max(half_length - 1, 1e-9)))
    assert capsule(half_length, 1, pore) == pytest.approx(quad(reachable, 0, widest)[0] * (1 - 1 / pore) ** 2, rel=5e-4)


@given(st.floats(1e-9, 50))
def test_mean_decay_keeps_its_digits(peclet):
    assert value(smooth.mean_decay(peclet)) == pytest.approx(-math.expm1(-peclet) / peclet, rel=1e-12)


@pytest.mark.parametrize("row", reference("pore_theory"))
def test_pore_theory_reference(row):
    q, *expected = row.values()
    models = Effects(pressure_gradient=False), Effects(), Effects(wall_friction=False)
    assert [*pore_theory.wall_factors(q), *(m.reflection(q) for m in models)] == pytest.approx(expected, abs=1e-4)


def test_the_extended_pore_model_takes_its_coefficients_from_the_radius_ratio():
    changes = {"solutes.DP1.stokes_radius": "0.27 nm", "membrane.thickness_over_porosity": "2 um"}
    found = simulate(two_sugars("extended_pore"), TRACE | changes | {"membrane.pressure_gradient": False})
    diffusivity = 1.380649e-23 * 318.15 / (6 * math.pi * 0.5958e-3 * 0.27e-9)
    assert found.reflection["DP1"] == pytest.approx(0.30357, abs=1e-4)
    assert found.solute_permeability["DP1"] == pytest.approx(diffusivity * 0.422 * 0.7**2 / 2e-6, rel=2e-3)


def test_black_box_laws_have_their_closed_forms():
    decay = math.exp(-10 * (1 - 0.4) / 5)
    assert simulate(two_sugars("spiegler_kedem"), TRACE).real_rejection["DP1"] == pytest.approx(
        0.4 * (1 - decay) / (1 - 0.4 * decay)
    )
    assert simulate(two_sugars("solution_diffusion"), TRACE).real_rejection["DP1"] == pytest.approx(10 / 15)


def test_a_lumped_salt_has_van_t_hoffs_osmotic_pressure():
    salt = {"solutes.MgCl2": {"molar_mass": "95.2 g/mol", "particles": 3}, "feed.concentration": {"MgCl2": "2 mmol/L"}}
    assert properties("glucose", salt).osmotic_pressure == pytest.approx(3 * 2 * 8.31446 * 298.15, rel=2e-3)


@given(st.floats(0.01, 0.99), st.floats(0, 3))
def test_real_and_observed_rejection_follow_the_film_model(real, peclet):
    observed = observed_rejection(real, peclet * 1e-5, 1e-5)
    assert math.log((1 - observed) / observed) == pytest.approx(math.log((1 - real) / real) + peclet, abs=1e-9)
    assert real_rejection(observed, peclet * 1e-5, 1e-5) == pytest.approx(real)


def test_ethanol_example():
    assert simulate("ethanol").observed_rejection["ethanol"] == pytest.approx(0.1726, abs=1e-4)


def test_the_full_osmotic_difference_exceeds_the_reflected_one_by_the_reflection():
    changes = {"feed.concentration.ethanol": "20 mmol/L"}
    reflected, full = (
        simulate("ethanol", changes | {"membrane.osmotic_difference": w}).pressure for w in ("reflected", "full")
    )
    darcy = simulate("ethanol", {"feed.concentration.ethanol": "0 mol/L"}).pressure
    assert darcy == pytest.approx(4e-5 * 1.0016e-3 * 3.6e13, rel=1e-4)
    osmotic = 8.31446 * 293.15 * 20 * 0.1726 * math.exp(4e-5 / 3e-4)
    assert full - reflected == pytest.approx((1 - 0.64) * osmotic, rel=0.01)


@pytest.mark.parametrize(("choice", "volume"), [("van_t_hoff", 0), ("pure_volume", 58.2e-6), ("mixture_volume", 21e-6)])
def test_virial_choices(choice, volume):
    expected = 8.31446 * 293.15 * 1720 * (1 + volume * 1720 / 2)
    assert properties("ethanol", {"physics.virial": choice}).osmotic_pressure == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_table_3_and_table_8_of_the_alcohol_paper(row):
    found = properties("ethanol", row.feed())
    computed = [1e-3 * found.density, 1e-3 * found.solubility_parameter, 1e5 * found.molar_volume]
    assert computed == pytest.approx([row.density, row.solubility_parameter, row.molar_volume], rel=0.01)
    assert 1e10 * found.diffusivity[row.alcohol] == pytest.approx(row.diffusivity, rel=0.025)
    pores = swelling(row.reflection, found.stokes_radius[row.alcohol], 3.6e13)
    assert 1e9 * pores.pore_radius == pytest.approx(
        0.498 if row.name == "methanol 23 %" else row.pore_radius, abs=0.005
    )
    assert pores.thickness_over_porosity == pytest.approx(3.6e13 * pores.pore_radius**2 / 8)


def test_fedors_sum():
    groups = [(1, 4710, 33.5e-6), (1, 4940, 16.1e-6), (2, 29800, 10e-6)]
    assert fedors_solubility_parameter(groups) == pytest.approx(np.sqrt(69250 / 69.6e-6))


def test_a_membrane_that_passes_solute_more_easily_than_its_film_is_doubted():
    found = simulate("ethanol", {"membrane.solute_permeability.ethanol": "6e-4 m/s"})
    assert any("2 times as easily" in warning for warning in found.warnings)
