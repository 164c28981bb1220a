"""What users stored with release 0.2.0, and wrote against it, still opens, runs and gives the same numbers."""

import json
import re
import shutil
import tomllib

import pyomo.environ as pyo
import pytest

from porewise.data import load_case
from porewise.flowsheets import load_result, simulate
from porewise.models import get_solver, restore_solution
from porewise.scripts.report import write_report
from tests.cases import ROOT
from tests.corrections import assert_same_numbers
from tests.release_0_1.programs import command, interface, numbers_in
from tests.release_0_1.test_release import keys_in

from . import programs
from .programs import STORED

RELEASED = json.loads((STORED / "interface.json").read_text())
RESULTS = sorted(path.stem for path in STORED.glob("results/*.json"))
TUTORIALS = json.loads((STORED / "tutorials/numbers.json").read_text())
SLOW_TUTORIALS = ("start", "layout", "estimate", "sweep", "lab-files")


def test_names_arguments_options_and_flags_stay():
    now = interface()
    assert set(RELEASED["names"]) <= set(now["names"])
    for part in ("options", "flags"):
        assert all(set(names) <= set(now[part][owner]) for owner, names in RELEASED[part].items())
    for name, old in RELEASED["arguments"].items():
        new = now["arguments"][name]
        positional = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(a in old or a[2] is not None or a[1].startswith("VAR_") for a in new), name


def test_case_keys_stay_in_the_manual():
    manual = (ROOT / "docs/reference/case-files.md").read_text(encoding="utf-8")
    assert set(RELEASED["case_keys"]) <= set(re.findall(r"\w+", manual))


def test_a_stream_keeps_its_properties():
    state = programs.by_hand().fs.module.properties_inlet[0]
    assert [name for name in programs.STATE_PROPERTIES.split() if not hasattr(state, name)] == []


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole_and_its_case_gives_it_again(name):
    path = STORED / f"results/{name}.json"
    stored, loaded = json.loads(path.read_text()), load_result(path)
    assert loaded.to_dict() == stored
    assert "case" not in stored or loaded.case.to_dict() == stored["case"]
    assert repr(loaded) and all(len(table) for table in loaded.tables.values())
    found = programs.solve(name).to_dict()
    assert keys_in(stored) <= keys_in(found)
    is_exact = name.startswith(("simulate", "properties", "sweep", "read"))
    assert_same_numbers(numbers_in(found), numbers_in(stored), 1e-6 if is_exact else 2e-3, f"0.2.0 {name}")


def test_a_stored_case_stays_as_it_was_written():
    for path in STORED.glob("cases/*.toml"):
        assert tomllib.loads(load_case(path).to_toml()) == tomllib.loads(path.read_text())


def test_a_stored_fit_predicts_reports_and_takes_its_command_again(tmp_path):
    folder = shutil.copytree(STORED / "fit", tmp_path / "fit")
    stored, names = load_result(folder), {path.name for path in folder.iterdir()}
    band = json.loads(command("predict", folder, "--samples", 32, "--json"))["bands"]["flux"]
    assert band["lower_95"] < simulate(folder / "fitted.toml").flux < band["upper_95"]
    write_report(stored, tmp_path / "report")
    programs.fit_into(folder)
    assert names <= {path.name for path in folder.iterdir()}
    assert_same_numbers(numbers_in(load_result(folder).to_dict()), numbers_in(stored.to_dict()), 1e-3, "0.2.0 fit")


def test_an_unfinished_sweep_resumes_and_keeps_its_points(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    kept = [json.loads(line) for line in (folder / "points.jsonl").read_text().splitlines()[1:-1]]
    points = json.loads(command(*programs.SWEEP, "--out", folder, "--json"))["points"]
    assert len(kept) == 3 and all(points[index] == point for index, point in kept)
    assert [point["status"] for point in points] == ["ok"] * 6


@pytest.mark.parametrize("name", programs.FLOWSHEETS)
def test_a_saved_solution_comes_back_and_still_is_one(name):
    path, model = STORED / f"solutions/{name}.json", programs.FLOWSHEETS[name](False)
    saved = json.loads(path.read_text())["variables"]
    variables = {variable.name: variable for variable in model.component_data_objects(pyo.Var)}
    restore_solution(model, path)
    assert {key: [variables[key].value, variables[key].fixed] for key in saved} == saved
    pyo.assert_optimal_termination(get_solver().solve(model))
    flows = {key: state[0] for key, state in saved.items() if "flow_mass_phase_comp" in key or key.endswith("flux")}
    flows = {key: flow for key, flow in flows.items() if abs(flow) > 1e-14}
    assert_same_numbers({key: variables[key].value for key in flows}, flows, 1e-6, f"0.2.0 solution {name}")


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=[pytest.mark.long] * (page in SLOW_TUTORIALS)) for page in TUTORIALS]
)
def test_a_tutorials_programs_give_the_same_numbers(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = programs.run_tutorial(STORED / f"tutorials/{page}.txt")
    for name, numbers in TUTORIALS[page].items():
        assert_same_numbers(numbers_in(results[name]), numbers, 2e-3, f"0.2.0 {page}: {name}")


def test_the_whey_example_takes_the_sizes_that_it_had():
    changes = {"process.stages.first.recovery": 0.7, "process.stages.washed.wash_flow": "1 m^3/h"}
    stages = load_case("whey", changes | {"process.stages.washed.area": "60 m^2"}).process.stages
    assert (stages["first"].recovery, stages["first"].concentration_factor, stages["washed"].area) == (0.7, None, 60)
