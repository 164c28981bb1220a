import pytest

from porewise.data import progress
from porewise.flowsheets import optimize, simulate


def stages(task, *arguments):
    lines = []
    task(*arguments, progress=lines.append)
    return lines


def test_an_optimization_names_its_stages_in_order():
    words = [line.split()[0] for line in dict.fromkeys(stages(optimize, "fos"))]
    assert [word for word in words if word in ("Building", "Searching", "Finding")][:2] == ["Building", "Searching"]
    assert words[-1] == "Finding"


@pytest.mark.parametrize(("seconds", "repeats"), [(-1, True), (1e6, False)])
def test_a_stage_that_lasts_is_told_again(monkeypatch, seconds, repeats):
    monkeypatch.setattr(progress, "REPEAT_SECONDS", seconds)
    lines = stages(simulate, "glucose")
    assert lines and (len(lines) > len(set(lines))) == repeats


def test_a_later_task_does_not_report_to_an_earlier_listener():
    count = len(lines := stages(simulate, "glucose"))
    simulate("glucose")
    assert len(lines) == count
