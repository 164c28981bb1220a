import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from porewise.data import InputError, NoSolutionError
from porewise.flowsheets import optimize, simulate, sweep
from porewise.flowsheets.sweeps import executors
from tests.cases import two_sugars

CASE = two_sugars("fixed")
VARY = {"feed.mass_fraction": "0:0.3:20", "operation.pressure": "2 bar:30 bar:60"}


def table(result):
    return result.tables["points"]


@pytest.fixture(scope="module")
def serial():
    return sweep(CASE, VARY)


def test_points_are_single_solves_in_order_and_failures_have_reasons(serial):
    assert serial.points[61]["inputs"] == pytest.approx(
        {"feed.mass_fraction": 0.3 / 19, "operation.pressure": 2e5 + 28e5 / 59}
    )
    for point in (serial.points[index] for index in (0, 61, 719, 1199)):
        alone = simulate(CASE.with_numbers(point["inputs"]))
        assert point["result"]["flux"] == pytest.approx(alone.flux, rel=1e-8)
    assert "osmotic pressure" in serial.points[1140]["status"]
    assert "points failed" in serial.warnings[0]


def test_either_direction_gives_the_same():
    up, down = (table(sweep("fos", {"feed.mass_fraction": ends})) for ends in ("0.01:0.5:30", "0.5:0.01:30"))
    assert_frame_equal(up, down[::-1].reset_index(drop=True), rtol=1e-7, atol=1e-12)


def test_words_whole_numbers_and_values_that_clash_with_the_case():
    found = sweep(
        two_sugars(),
        {"membrane.shape": "sphere,capsule", "numerics.pores": "8:12:2", "membrane.pore_radius": "0.1 nm,1 nm"},
    )
    assert [point["status"] == "ok" for point in found.points] == [False, True] * 4
    expected = simulate(two_sugars(), {"membrane.shape": "capsule", "membrane.pore_radius": "1 nm"})
    assert found.points[-1]["result"]["flux"] == pytest.approx(expected.flux, rel=1e-9)


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    def drawn(**options):
        found = sweep(CASE, {"operation.pressure": ("10 bar", "30 bar")}, samples=20, **options)
        return np.array([point["inputs"]["operation.pressure"] for point in found.points])

    assert sorted(drawn() // 1e5) == list(range(10, 30))
    assert (
        drawn(sampling="random").tolist()
        == drawn(sampling="random").tolist()
        != drawn(sampling="random", seed=1).tolist()
    )


def test_a_sweep_of_optimizations():
    case = CASE.updated({"optimize": {"maximize": "solute_mass_flux.DP1", "vary": {"feed.mass_fraction": [0.01, 0.3]}}})
    point = sweep(case, {"operation.pressure": ["15 bar", "25 bar"]}, task="optimize").points[1]
    assert point["result"]["optimum"] == pytest.approx(optimize(case, {"operation.pressure": "25 bar"}).optimum)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"operation.pressure": "1 bar:9 bar:1000", "feed.mass_fraction": "0:0.1:1000"}, "1000000 points"),
        ({"operation.pressure": "1:9:3"}, "has no unit"),
        ({"operation.presure": "1 bar:9 bar:3"}, "Did you mean pressure"),
        ({"operation.pressure": "1 bar:9 bar"}, "FROM:TO:COUNT"),
    ],
)
def test_refusals(vary, words):
    with pytest.raises(InputError, match=words):
        sweep(CASE, vary)


def test_a_sweep_without_any_solution_fails():
    with pytest.raises(NoSolutionError, match="No point has a solution"):
        sweep(CASE, {"operation.pressure": "0.01 bar:0.02 bar:2"})


def test_processes_and_threads_give_the_same_table(serial):
    assert_frame_equal(table(sweep(CASE, VARY, workers=2)), table(serial), check_exact=True)
    with ThreadPoolExecutor(3) as threads:
        assert_frame_equal(table(sweep(CASE, VARY, executor=threads)), table(serial), rtol=1e-7, atol=1e-12)


def local_cluster(workers, tmp_path, **options):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **local, **options)


def test_a_sweep_that_loses_all_its_workers_stops_and_keeps_its_points(serial, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "LOST_SECONDS", 1)
    with local_cluster(1, tmp_path) as cluster:

        def lose_all(done, _):
            if done == 50:
                cluster.scale(0)

        with pytest.raises(NoSolutionError, match="all workers were lost"):
            sweep(CASE, VARY, scheduler=cluster.scheduler_address, progress=lose_all, out=tmp_path)
    assert 50 < len((tmp_path / "points.jsonl").read_text().splitlines()) < 1200
    assert_frame_equal(table(sweep(CASE, VARY, out=tmp_path)), table(serial), check_exact=True)


def test_a_worker_with_another_version_is_refused(tmp_path, monkeypatch):
    with local_cluster(1, tmp_path) as cluster:
        monkeypatch.setattr(executors, "versions", lambda: {"porewise": "0.0.1"})
        with pytest.raises(InputError, match=r"has porewise .* but this is 0\.0\.1"):
            sweep(CASE, VARY, scheduler=cluster.scheduler_address)
    monkeypatch.setattr(executors, "code_version", lambda: "porewise 0.0.1")
    with pytest.raises(NoSolutionError, match=r"the sweep runs porewise 0\.0\.1"):
        sweep(CASE, VARY, workers=2)


def test_dask_gives_the_same_table_though_a_worker_is_killed(serial, tmp_path):
    with local_cluster(2, tmp_path) as cluster:
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one(done, _):
            if done > 50 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        found = sweep(CASE, VARY, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims
    assert_frame_equal(table(found), table(serial), check_exact=True)


def test_a_killed_sweep_resumes_and_keeps_what_it_had(serial, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.to_toml())
    ranges = [word for key, text in VARY.items() for word in ("--vary", f"{key}={text}")]
    command = [sys.executable, "-m", "porewise.scripts.cli", "sweep", "case.toml", *ranges, "--out", "."]
    journal = tmp_path / "points.jsonl"
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 100_000):
            time.sleep(0.01)
        process.kill()
    kept = journal.read_text().splitlines()[1:-1]
    assert 0 < len(kept) < 1199
    with journal.open("a") as file:
        file.write('[1199,{"inputs":{"feed')
    with pytest.raises(InputError, match="another, unfinished sweep"):
        sweep(CASE, {"feed.mass_fraction": [0.1]}, out=tmp_path)
    resumed = sweep(CASE, VARY, out=tmp_path)
    assert_frame_equal(table(resumed), table(serial), check_exact=True)
    assert all(resumed.points[index] == point for index, point in map(json.loads, kept))
