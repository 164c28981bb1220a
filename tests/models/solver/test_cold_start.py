import re

import pytest

from porewise.data import NoSolutionError, load_case
from porewise.data.shipped import examples
from porewise.flowsheets import simulate
from porewise.flowsheets.seam import build
from porewise.flowsheets.simulation import Simulation
from porewise.models.solver.continuation.newton import SquareSystem
from porewise.scripts.benchmarks.convergence import MODELS, PLANTS, cold_starts
from tests.cases import BATCH, LAWS, MODULE, two_sugars
from tests.data.test_keys import assert_every_key_has_a_record
from tests.release_0_1.programs import numbers_in


@pytest.mark.parametrize("model", MODELS)
def test_a_seeded_sample_of_the_envelope(model):
    outcomes = [outcome for outcome, *_ in cold_starts(model, 2 if model in PLANTS else 4, seed=7)]
    assert "solved" in outcomes
    assert set(outcomes) <= {"solved", "infeasible"}


def test_an_impossible_solve_in_between_changes_nothing():
    simulation = Simulation(build(two_sugars("fixed")))
    first = simulation.cold()
    with pytest.raises(NoSolutionError, match="does not overcome the osmotic pressure"):
        simulation.near(first, {"operation.pressure": 1e4})
    assert simulation.cold().tolist() == first.tolist()
    assert simulation.program.describes(simulation.solvable.model)


@pytest.mark.parametrize("law", LAWS)
def test_pure_water_follows_darcy(law):
    assert simulate(two_sugars(law, {"feed.mass_fraction": 0})).flux == pytest.approx(2.5 * 20 / 3.6e6, rel=1e-6)


def test_one_solute_at_zero_is_a_trace():
    zero, trace = (simulate(two_sugars(), {"feed.composition.DP1": amount}) for amount in (0, 1e-9))
    assert zero.observed_rejection == pytest.approx(trace.observed_rejection, abs=1e-8)
    assert zero.solute_mass_flux["DP1"] == 0


def test_a_leaky_membrane_permeates_below_the_feeds_osmotic_pressure():
    found = simulate("fos", {"operation.pressure": "2 bar"})
    assert found.osmotic_pressure > 9 * found.pressure
    assert 0 < found.flux < 0.1 * 7.06e-12 * 2e5


@pytest.mark.parametrize("name", ["fos", "bsa", "ethanol"])
def test_each_number_halved_and_doubled(name):
    case = load_case(name)
    simulation = Simulation(build(case))
    base = simulation.compiled.outputs(simulation.cold())
    for key, number in simulation.values_of(case).items():
        for changed in (number / 2, number * 2) if not key.endswith(("temperature", "pH")) else ():
            if case.number(key).kind.admits(changed):
                outputs = simulation.compiled.outputs(simulation.cold({key: changed}))
                assert outputs[simulation.keys.index("flux")] > 0
                assert outputs.tolist() != base.tolist(), f"{key} is ignored"


def test_no_hidden_bound_cuts_off_a_concentrated_feed():
    found = simulate(
        "fos", {"feed.mass_fraction": 0.68, "physics.properties": "calibrated", "operation.pressure": "90 bar"}
    )
    assert found.feed_mass_fraction == pytest.approx(0.68)
    assert found.flux > 0


def test_the_worst_equations_go_to_the_log_and_not_into_the_message(caplog):
    simulation = Simulation(build(two_sugars("fixed")))
    z = simulation.cold()
    z[simulation.program.slot(simulation.solvable.model.fs.unit.point.passage["DP4"])] = 0.7
    with caplog.at_level("DEBUG", "porewise"):
        assert "[" not in str(simulation.compiled.unexplained("It failed.", z))
    assert "membrane.solute_passage[DP4]" in caplog.text


def test_an_impossible_module_is_refused_in_an_engineers_words():
    with pytest.raises(NoSolutionError, match="the pressure drop takes all of the pressure"):
        simulate(two_sugars(), {"process": MODULE, "operation.pressure": "0.01 bar"})


def test_an_implausible_value_is_named_with_or_without_a_solution():
    with pytest.raises(NoSolutionError, match=r"membrane.permeability is 9e\+11 .* Check it and its unit"):
        simulate("fos", {"format": 1, "membrane.permeability": "2.5 m/(s*Pa)"})
    warnings = simulate("fos", {"membrane.permeability": "25e3 LMH/bar"}).warnings
    assert any("permeability is 25000 " in warning for warning in warnings)


CASES = [name for name, path in examples().items() if path.suffix == ".toml"]
LARGE = ("whey", "whey_nf", "syrup", "softening", "lithium", "cascade", "antibody", "washing", "bsa_gel")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name in LARGE)) for name in CASES])
def test_ipopt_alone_agrees_with_newtons_method_on_every_example(name, monkeypatch):
    coarse = {"numerics.pores": 8, "numerics.film_elements": 1} if name in ("module", "washing", "cascade") else {}
    newton = simulate(name, coarse)
    assert_every_key_has_a_record(newton)
    monkeypatch.delattr(SquareSystem, "factorize")
    ipopt = simulate(name, coarse | {"numerics.solver": "ipopt"})
    assert (newton.solver["method"], ipopt.solver["method"]) == ("newton", "ipopt")
    found, expected = numbers_in(ipopt.to_dict()), numbers_in(newton.to_dict())
    for numbers in (found, expected):  # A rejection of zero is one less one, so its rounding is that of one.
        numbers |= {
            key: round(number, 12) for key, number in numbers.items() if "rejection" in key and abs(number) < 1e-12
        }
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-15)


def test_ipopt_alone_finds_the_same_limit_as_newtons_method():
    case = two_sugars("fixed", {"process": BATCH | {"steps": [{"concentrate": 20}]}})
    limits = []
    for solver in ("auto", "ipopt"):
        with pytest.raises(NoSolutionError, match="osmotic pressure") as refusal:
            simulate(case, {"numerics.solver": solver})
        limits.append(float(re.search(r"only (\S+) is reachable", str(refusal.value))[1]))
    assert limits[1] == pytest.approx(limits[0], rel=0.01) and limits[0] > 2
