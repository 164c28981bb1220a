"""An optimum ends as the full NLP and is the highest peak, and a refusal names its cause."""

import subprocess
import sys
from typing import Annotated

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from porewise.data import InputError, NoSolutionError, load_case
from porewise.flowsheets import build_flowsheet, fit, local_workers, optimize, pareto, simulate, sweep
from porewise.flowsheets.optimization.optimizer import Optimizer, OutOfReach
from porewise.models import MembraneLaw, MembraneTable, get_solver, quantity, register_law
from porewise.models.solver.ipopt.problem import ScaledProblem
from porewise.models.solver.ipopt.simultaneous import Simultaneous
from porewise.models.solver.optimization import optimum
from porewise.scripts.benchmarks.optima import QUESTIONS, optima
from porewise.scripts.doctor import hock_schittkowski_71
from tests.cases import BATCH, MODULE, ROOT, two_sugars

IPOPT = {"numerics.solver": "ipopt"}
OPTIMIZED = [path.stem for path in sorted(ROOT.glob("data/examples/*.toml")) if "[optimize]" in path.read_text()]
QUICK = ("fos", "bsa_clean", "desalting", "fouling")

TWO_PEAKS = {
    "feed": {
        "temperature": "42 degC",
        "pH": 6.4,
        "concentration": {
            "IgG": "1.1 g/L",
            "lysozyme": "9 g/L",
            "BSA": "2 g/L",
            "citrate": "30 mmol/L",
            "NaCl": "60 mmol/L",
        },
    },
    "membrane": {
        "model": "fixed",
        "permeability": "300 LMH/bar",
        "rejection": {"IgG": 0.994, "lysozyme": 0.8, "BSA": 0.99},
    },
    "channel": {"mass_transfer_coefficient": "5 um/s"},
    "operation": {"pressure": "2.4 bar"},
    "optimize": {"maximize": "protein_throughput", "vary": {"feed.concentration.IgG": ["1 g/L", "250 g/L"]}},
}
BRINE = {
    "feed": {"temperature": "25 degC", "concentration": {"NaCl": "1 g/L"}},
    "membrane": {"model": "solution_diffusion", "permeability": "8 LMH/bar", "solute_permeability": {"NaCl": "30 LMH"}},
    "channel": {"spacer_height": "0.8 mm", "spacer_porosity": 0.9, "velocity": "0.3 m/s"},
    "operation": {"pressure": "6 bar"},
}


@pytest.fixture
def sizes(monkeypatch):
    """How many variables IPOPT has had in each of its runs."""
    seen, original = [], ScaledProblem.__init__

    def spy(self, problem):
        seen.append(problem.program.size)
        original(self, problem)

    monkeypatch.setattr(ScaledProblem, "__init__", spy)
    return seen


def test_an_optimum_ends_with_the_nlp_that_it_reports(sizes):
    solver = optimize("fos").solver
    assert sizes[0] == 1 and sizes[-1] == solver["variables"] > 100
    assert solver["search"] == "reduced, then simultaneous"


def test_a_simultaneous_search_never_has_less(sizes):
    solver = optimize("fos", IPOPT).solver
    assert set(sizes) == {solver["variables"]} and solver["search"] == "simultaneous"


def test_an_optimum_that_the_full_nlp_does_not_confirm_says_so(monkeypatch):
    monkeypatch.setattr(optimum, "CENTRED", {"tol": 1e-2})
    monkeypatch.setattr(optimum, "BRIEF_ITERATIONS", 0)
    result = optimize("fos")
    assert result.solver["search"] == "reduced" and any("final check" in words for words in result.warnings)


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.long] * (n not in QUICK)) for n in OPTIMIZED])
def test_both_searches_give_an_example_the_same_optimum(name):
    reduced, simultaneous = optimize(name), optimize(name, IPOPT)
    assert simultaneous.objective == pytest.approx(reduced.objective, rel=1e-6)
    assert simultaneous.optimum == pytest.approx(reduced.optimum, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, IPOPT], ids=["auto", "ipopt"])
def test_an_exact_fit_ends_as_the_full_nlp_too(changes, monkeypatch):
    solved, original = [], Simultaneous.checked
    monkeypatch.setattr(Simultaneous, "checked", lambda *given: solved.append(original(*given)) or solved[-1])
    truth = [simulate("glucose", {"membrane.pore_radius": "0.7 nm", "operation.pressure": f"{p} bar"}) for p in (4, 9)]
    rejections = [100 * result.observed_rejection["glucose"] for result in truth]
    result = fit("glucose", pd.DataFrame({"pressure (bar)": [4, 9], "glucose rejection (%)": rejections}), changes)
    assert result.parameters["membrane.pore_radius"]["value"] == pytest.approx(0.7e-9, rel=1e-7, abs=0)
    assert result.solver["search"].endswith("simultaneous") and solved[-1].solved


@pytest.mark.long
def test_the_cascade_example_has_the_same_optimum_as_a_pyomo_model():
    model = build_flowsheet("cascade")
    for key, ends in load_case("cascade").decisions().items():
        model.case_variables[key].unfix()
        model.case_variables[key].bounds = tuple(map(float, ends))
    kept, lost = (model.fs.outlet[name].product.inlet.flow_mass_phase_comp for name in ("retentate", "permeate"))
    won, loss = (sum(flows[0, "Liq", f"DP{n}"] for n in range(3, 8)) for flows in (kept, lost))
    model.purity = pyo.Constraint(expr=won / (won + kept[0, "Liq", "DP1"] + kept[0, "Liq", "DP2"]) >= 0.94)
    model.recovery = pyo.Constraint(expr=won / (won + loss) >= 0.92)
    model.objective = pyo.Objective(expr=model.fs.costing.cost_per_kg)
    pyo.assert_optimal_termination(get_solver({"max_iter": 300}).solve(model))
    assert pyo.value(model.objective) == pytest.approx(optimize("cascade").cost, rel=1e-5)


def test_a_single_decision_finds_the_higher_of_two_peaks():
    levels = sweep(TWO_PEAKS, {"feed.concentration.IgG": ["1 g/L", "5 g/L", "80 g/L", "120 g/L"]})
    low, valley, *high = (point["result"]["protein_throughput"] for point in levels.points)
    assert valley < low < max(high) <= optimize(TWO_PEAKS).objective


def test_a_requirement_is_sought_from_other_starts(monkeypatch):
    original, starts = Optimizer.meeting, []

    def stuck_at_first(self, z, required):
        starts.append(tuple(z[self.slots]))
        if len(starts) < 3:
            raise OutOfReach("A local search has ended short.", 1.0)
        return original(self, z, required)

    monkeypatch.setattr(Optimizer, "meeting", stuck_at_first)
    assert optimize("lithium").solver["status"] == "optimal" and len(set(starts)) == 3


@pytest.mark.parametrize("row", [row for row in QUESTIONS if "ipopt" not in row])
def test_a_seeded_sample_of_optimizations(row):
    assert {"solved"} <= {outcome for outcome, *_ in optima(row, 3, seed=7)} <= {"solved", "infeasible"}


def test_a_front_knows_which_way_a_result_is_better_or_asks():
    stages = {"only": {"area": "1 m^2"}}
    task = {"maximize": "recovery", "vary": {"process.stages.only.area": ["0.2 m^2", "1.5 m^2"]}}
    case = two_sugars("fixed", {"process": {"kind": "cascade", "feed_flow": "150 kg/h", "stages": stages}})

    def areas(first):
        front = pareto(case, {"optimize": task}, between=(first, "recovery"), points=3)
        return [point["result"]["area"] for point in front.points]

    assert areas("stages.only.area") == pytest.approx([1.5, 0.85, 0.2], rel=0.05)
    assert areas("highest stages.only.area") == pytest.approx([1.5])
    with pytest.raises(InputError, match=r'"lowest streams.permeate.mass_fraction"'):
        areas("streams.permeate.mass_fraction")


@pytest.mark.parametrize("seed", range(3))
def test_costs_add_no_unknown_to_a_batch(seed):
    volume = 10 ** np.random.default_rng(seed).uniform(-3, 6)
    batch = BATCH | {"volume": f"{volume} L", "area": f"{volume / 70} m^2"}
    plain, costed = (simulate(two_sugars("fixed", {"process": batch} | more)) for more in ({}, {"costing": {}}))
    assert costed.solver["variables"] == plain.solver["variables"]
    assert costed.duration == pytest.approx(plain.duration, rel=1e-9)


def test_a_cascade_of_a_millilitre_an_hour_is_a_copy_of_a_large_one():
    def recovery(size):
        back = {"retentate_recycle": {"share": 0.17, "to": "first"}}
        first = {"area": f"{0.58 * size} m^2", "wash_flow": f"{0.75 * size} m^3/h", "retentate": "second"}
        stages = {"first": first, "second": {"area": f"{0.12 * size} m^2"} | back}
        stages = {name: stage | {"mixing": "well_mixed"} for name, stage in stages.items()}
        amounts = {"NaCl": "4 mmol/L", "BSA": "5 g/L", "histidine": "47 mmol/L"}
        case = TWO_PEAKS | {"membrane": {"model": "retentive", "permeability": "270 LMH/bar"}, "optimize": None}
        process = {"kind": "cascade", "feed_flow": f"{1.4 * size} m^3/h", "stages": stages}
        return simulate(case, {"feed.concentration": amounts, "feed.pH": 5.9, "process": process}).recovery

    assert recovery(1e-6) == pytest.approx(recovery(1.0), rel=1e-9)


def test_a_search_that_runs_dry_says_so():
    task = {"maximize": "recovery", "vary": {"operation.pressure": ["4 bar", "40 bar"]}}
    module = {"kind": "module", "feed_flow": "3 m^3/h", "area": "20 m^2"}
    with pytest.raises(NoSolutionError, match="ran to where the module runs dry"):
        optimize(BRINE | {"process": module, "optimize": task})


def test_a_flux_beyond_reach_is_not_blamed_on_a_low_pressure():
    held = {"reflection": {"maltose": 0.92}, "solute_permeability": {"maltose": "0.25 LMH"}}
    changes = {
        "feed.concentration": {"maltose": "280 g/L"},
        "operation": {"flux": "70 LMH"},
        "channel.velocity": "0.05 m/s",
    }
    with pytest.raises(NoSolutionError, match=r"operation\.flux is .* hardly any more flux") as refusal:
        simulate(BRINE | {"membrane": {"model": "spiegler_kedem", "permeability": "11 LMH/bar", **held}}, changes)
    assert "nothing permeates" not in str(refusal.value)


def test_only_the_stage_at_fault_is_named_with_what_it_can_reach():
    def cascade(last):
        recoveries = {"a": (0.3, "b"), "b": (0.2, "c"), "c": (last, "retentate")}
        stages = {n: {"mixing": "well_mixed", "recovery": r, "retentate": to} for n, (r, to) in recoveries.items()}
        return two_sugars("fixed", {"process": {"kind": "cascade", "feed_flow": "1 m^3/h", "stages": stages}})

    with pytest.raises(NoSolutionError, match=r"toml: process\.stages\.c\.recovery is 95 %, but only") as refusal:
        simulate(cascade(0.95))
    assert "stages.a" not in str(refusal.value) and "stages.b" not in str(refusal.value)
    reachable = float(str(refusal.value).split("only ")[1].split()[0]) / 100
    assert simulate(cascade(reachable - 0.002)).stages["c"]["flux"] > 0


def test_a_recovery_that_peaks_with_the_area_has_its_cause():
    """More area is a longer channel, whose friction takes what little pressure osmosis leaves."""
    feed = {"temperature": "22 degC", "concentration": {"maltose": "140 g/L"}}
    membrane = {"model": "fixed", "permeability": "1.55 LMH/bar", "rejection": {"maltose": 0.97}}
    changes = {"feed": feed, "membrane": membrane, "operation.pressure": "12 bar", "process": MODULE}
    with pytest.raises(NoSolutionError, match="is reachable"):
        simulate(BRINE, changes | {"channel.length": "0.5 m"})


def test_a_stage_without_inflow_is_named():
    stages = {"main": {"recovery": 0.5, "retentate_recycle": {"share": 0, "to": "polish"}}, "polish": {"area": "2 m^2"}}
    with pytest.raises(InputError, match=r"stages.polish gets no inflow"):
        simulate(BRINE, {"process": {"kind": "cascade", "feed_flow": "1 m^3/h", "stages": stages}})


def test_a_sweep_uses_the_law_that_was_registered_last():
    class Table(MembraneTable):
        share: Annotated[float, quantity("", "0.5")]

    changes = {
        "membrane": {"model": "rerun", "share": 0.5, "permeability": "3 LMH/bar"},
        "channel.polarization": "none",
    }
    for factor in (1, 0.2):
        law = type("Rerun", (MembraneLaw,), {"passage": lambda law, _, f=factor: f * law.membrane.share})
        register_law("rerun", Table, law)
        (point,) = sweep("glucose", {"operation.pressure": ["5 bar"]}, changes).points
        assert point["result"]["real_rejection"]["glucose"] == pytest.approx(1 - 0.5 * factor, abs=1e-3)


def test_an_options_file_changes_no_task_but_steers_the_pyomo_solver(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    assert optimize("fos").solver["search"] == "reduced, then simultaneous"
    assert not pyo.check_optimal_termination(get_solver().solve(hock_schittkowski_71()))


def test_more_workers_than_windows_allows(monkeypatch):
    monkeypatch.setattr(local_workers, "sys", type("Windows", (), {"platform": "win32"}))
    with pytest.raises(InputError, match="Windows allows 61"):
        sweep("glucose", {"operation.pressure": "5 bar:15 bar:4"}, workers=62)


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    lines = ["import multiprocessing", "multiprocessing.set_start_method('spawn', force=True)"]
    lines += [
        "from porewise.flowsheets import sweep",
        "sweep('glucose', {'operation.pressure': '5 bar:9 bar:9'}, workers=2)",
    ]
    (tmp_path / "run.py").write_text("\n".join(lines))
    ended = subprocess.run([sys.executable, "run.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "InputError" in (last := ended.stderr.strip().splitlines()[-1]) and "__main__" in last
