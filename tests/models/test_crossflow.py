"""Mass transfer and friction from the equipment's shape."""

import math

import pytest

from porewise.data import InputError, load_case
from porewise.flowsheets import simulate

DENSITY, VISCOSITY, DIFFUSIVITY = 997.05, 0.89e-3, 6.7e-10
SCHMIDT = VISCOSITY / DENSITY / DIFFUSIVITY
FIBRE = {"diameter": "1 mm", "length": "0.5 m", "velocity": "1 m/s"}
PIPE = {"diameter": "12 mm", "length": "2 m", "velocity": "2 m/s"}
SLIT = {"height": "2 mm", "length": "0.5 m", "velocity": "0.2 m/s"}
PIPE_REYNOLDS = DENSITY * 2 * 0.012 / VISCOSITY


def in_water(channel, changes=None):
    table = {
        "feed": {"temperature": "25 degC", "concentration": {"glucose": "0 g/L"}},
        "solutes": {"glucose": {"diffusivity": f"{DIFFUSIVITY} m^2/s"}},
        "membrane": {"model": "fixed", "permeability": "10 LMH/bar", "rejection": {"glucose": 0.9}},
        "channel": channel,
        "operation": {"pressure": "2 bar"},
    }
    return simulate(table, changes)


@pytest.mark.parametrize(
    ("channel", "coefficient", "drop"),
    [
        (FIBRE, 0.8075 * (DIFFUSIVITY**2 * 8000 / 0.5) ** (1 / 3), 32 * VISCOSITY * 0.5 / 1e-6),
        (SLIT, 0.8075 * (DIFFUSIVITY**2 * 600 / 0.5) ** (1 / 3), 12 * VISCOSITY * 0.2 * 0.5 / 4e-6),
        (
            PIPE,
            0.023 * PIPE_REYNOLDS**0.8 * SCHMIDT ** (1 / 3) * DIFFUSIVITY / 0.012,
            0.3164 * PIPE_REYNOLDS**-0.25 * 2 / 0.012 * DENSITY * 2,
        ),
    ],
    ids=["Leveque and Poiseuille in a fibre", "in a slit", "Chilton, Colburn and Blasius in a pipe"],
)
def test_a_duct_has_its_textbook_coefficient_and_pressure_drop(channel, coefficient, drop):
    result = in_water(channel)
    assert result.mass_transfer_coefficient["glucose"] == pytest.approx(coefficient, rel=3e-3)
    assert (result.pressure_drop, result.inlet_pressure) == pytest.approx((drop, 2e5 + drop / 2), rel=1e-3)
    assert result.warnings == []


@pytest.mark.parametrize("speed", ["300 rpm", "300 1/min", "5 Hz", "31.416 rad/s"])
def test_a_stirred_cell_follows_its_turns(speed):
    reynolds = 10 * math.pi * 0.022**2 * DENSITY / VISCOSITY
    found = in_water({"stirrer_speed": speed, "cell_diameter": "44 mm"}).mass_transfer_coefficient["glucose"]
    assert found == pytest.approx(0.285 * reynolds**0.55 * SCHMIDT ** (1 / 3) * DIFFUSIVITY / 0.022, rel=1e-3)


@pytest.mark.parametrize(("channel", "constants"), [(PIPE, (0.023, 0.8)), (FIBRE, (1.615, 1 / 3))])
def test_a_users_constants_take_the_place_of_the_usual_ones(channel, constants):
    own = {"sherwood_coefficient": 2 * constants[0], "reynolds_exponent": constants[1]}
    usual, doubled = (in_water(channel | more).mass_transfer_coefficient["glucose"] for more in ({}, own))
    assert doubled == pytest.approx(2 * usual, rel=3e-3)


@pytest.mark.parametrize("mixing", ["plug_flow", "well_mixed"])
def test_a_modules_flux_follows_the_falling_pressure(mixing):
    result = in_water(FIBRE, {"process": {"kind": "module", "feed_flow": "1 kg/s", "recovery": 1e-4, "mixing": mixing}})
    drop = 32 * VISCOSITY * 0.5 / 1e-6
    assert result.pressure_drop == pytest.approx(drop, rel=1e-3)
    assert result.flux * 3.6e6 == pytest.approx(10 * (2 - drop / 2e5), rel=1e-4)


def test_the_transition_warns_and_a_shape_must_be_whole():
    assert "neither laminar nor turbulent" in in_water(FIBRE | {"velocity": "2.7 m/s"}).warnings[0]
    with pytest.raises(InputError, match=r"channel\.length is missing"):
        simulate("glucose", {"channel": {"height": "1 mm", "velocity": "1 m/s"}})
    with pytest.raises(InputError, match="both given"):
        load_case("glucose", {"channel": FIBRE | SLIT})
