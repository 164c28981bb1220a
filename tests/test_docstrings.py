import doctest
import inspect

import pytest
from matplotlib import pyplot

import porewise.data
import porewise.flowsheets
from porewise.models import MembraneTable, quantity
from porewise.scripts import plots
from porewise.scripts.report import write_report

PUBLIC = {name: getattr(module, name) for module in (porewise.data, porewise.flowsheets) for name in module.__all__}
PUBLIC |= {"MembraneTable": MembraneTable, "quantity": quantity, "write_report": write_report}
PUBLIC |= {f"Case.{name}": getattr(PUBLIC["Case"], name) for name in ("updated", "number", "to_dict", "to_toml")}
PUBLIC |= {f"Result.{name}": member for name, member in vars(PUBLIC["Result"]).items() if not name.startswith("_")}


def assert_arguments_are_described(function):
    for name in inspect.signature(function).parameters.keys() - {"self"}:
        assert f"{name}: " in function.__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_passes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"__name__": "example"}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted == len(example.examples) > 0 and not outcome.failed
    assert not list(tmp_path.iterdir())
    if inspect.isfunction(PUBLIC[name]):
        assert_arguments_are_described(PUBLIC[name])


@pytest.mark.snippets
@pytest.mark.parametrize("name", plots.__all__)
def test_a_plots_example_passes(name):
    plot = getattr(plots, name)
    example = doctest.DocTestParser().get_doctest(plot.__doc__, {name: plot}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert outcome.attempted == len(example.examples) > 0 and not outcome.failed


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_has_one_whole_docstring(name):
    plot = getattr(plots, name)
    assert [plot.__doc__.count(heading) for heading in ("Args:", "Returns:", "Raises:", "Examples:")] == [1, 1, 1, 1]
    assert_arguments_are_described(plot)
