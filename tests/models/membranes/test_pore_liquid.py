"""The consistent pore liquid, and the cases of format 1 that keep the ideal one."""

from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from porewise.data import load_case
from porewise.flowsheets import properties, simulate
from porewise.flowsheets.seam import build
from porewise.flowsheets.simulation import Simulation
from tests.cases import LMH


def syrup(solute="sucrose", fraction=0.3, **membrane):
    return {
        "feed": {"temperature": "25 degC", "mass_fraction": fraction, "composition": {solute: 1}},
        "membrane": {"model": "pore", "pore_radius": "1.1 nm", "permeability": "3 L/(m^2*h*bar)"} | membrane,
        "channel": {"polarization": "none"},
        "operation": {"pressure": "20 bar"},
    }


@cache
def compiled(solute, shape):
    return Simulation(build(load_case(syrup(solute, shape=shape))))


@given(
    st.sampled_from(["glucose", "sucrose", "raffinose", "ethanol", "glycerol"]),
    st.sampled_from(["sphere", "mean_radius", "capsule"]),
    st.floats(0.01, 0.4),
    st.floats(0.2, 2),
)
def test_one_neutral_solute_is_never_enriched_and_never_outruns_water(solute, shape, fraction, decades):
    simulation = compiled(solute, shape)
    z = simulation.cold({"feed.mass_fraction": fraction, "membrane.pore_radius": 1e-9 * 10**decades})
    found = simulation.summary(z, 0.0)
    assert found["observed_rejection"][solute] >= 0
    assert found["flux"] <= 60 * LMH


def test_a_syrup_that_passes_freely_follows_darcys_law_with_its_own_viscosity():
    case = syrup(fraction=0.5, pore_radius="900 nm")
    assert simulate(case).flux == pytest.approx(60 * LMH * 0.890e-3 / properties(case).viscosity, rel=0.003)


def test_a_syrup_that_is_held_back_meets_its_whole_osmotic_pressure_and_waters_viscosity():
    found = simulate(syrup("raffinose", 0.1, pore_radius="0.45 nm"))
    assert found.flux == pytest.approx(3 * LMH * (20 - 1e-5 * found.osmotic_pressure), rel=1e-7)


def test_both_liquids_agree_in_a_dilute_feed():
    ideal, consistent = (simulate(syrup(fraction=1e-7, pore_liquid=name)) for name in ("ideal", "consistent"))
    assert ideal.observed_rejection == pytest.approx(consistent.observed_rejection, abs=1e-8)
    assert ideal.warnings == consistent.warnings == []


def test_format_1_keeps_the_ideal_liquid_through_any_change_and_says_so():
    ideal = simulate(syrup(pore_liquid="ideal"), {"physics.sizes": "published"})
    old = load_case(syrup(pore_radius="3 nm") | {"format": 1})
    found = simulate(old, {"membrane": syrup()["membrane"]})
    assert (found.flux, found["case"]["format"]) == (ideal.flux, 1)
    assert any("taken as ideal" in warning for warning in found.warnings)
    assert simulate(found.case, {"format": 2}).flux == simulate(syrup()).flux != ideal.flux


def test_a_stages_own_membrane_is_migrated_too():
    stages = {"a": {"recovery": 0.1, "membrane": syrup()["membrane"]}}
    case = load_case(syrup() | {"format": 1, "process": {"kind": "cascade", "feed_flow": "1 kg/s", "stages": stages}})
    assert case.process.stages["a"].membrane.pore_liquid == "ideal"
