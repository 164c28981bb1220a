import csv
import html
import pickle

import pytest
from matplotlib.figure import Figure

from porewise.data import InputError
from porewise.data.files import write_atomically
from porewise.flowsheets import fit, load_result, optimize, pareto, predict, properties, simulate, sweep
from porewise.scripts import papers, plots
from porewise.scripts.plots.catalog import drawings_for
from porewise.scripts.plots.style import FIGURE
from porewise.scripts.report import write_report
from tests.cases import MODULE, two_sugars
from tests.flowsheets.processes.test_plants import WASHING

NAMES = ["<b>=1+1", "=1+1", "$x^$"]


def theory():
    return fit("pore_theory", "pore_theory_synthetic.csv", contour=True)


RESULTS = {
    "optimum": lambda: optimize("fos"),
    "protein": lambda: simulate("bsa", {"operation.pressure": "8 bar"}),
    "module": lambda: simulate(two_sugars("fixed", {"process": MODULE, "costing": {}})),
    "batch": lambda: simulate("diafiltration"),
    "fit": theory,
    "bands": lambda: predict(theory(), samples=32),
    "front": lambda: pareto(WASHING, points=3),
    "sweep": lambda: sweep(
        two_sugars("fixed"), {"feed.mass_fraction": "0.1:0.3:3", "operation.pressure": "2 bar:30 bar:4"}
    ),
}


def assert_labelled_and_inside(drawing):
    figure = Figure(**FIGURE)
    ax = figure.subplots()
    drawing(ax)
    figure.draw_without_rendering()
    assert ax.get_title() and (not ax.axison or (ax.get_xlabel().endswith(")") and ax.get_ylabel()))
    assert ax.has_data()
    drawn, page = figure.get_tightbbox().extents, figure.bbox_inches.extents
    assert min(drawn[:2]) >= -0.01 and all(drawn[2:] <= page[2:] + 0.01)


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_saves_loads_and_plots(name, tmp_path):
    result = RESULTS[name]()
    result.save(tmp_path / "result.json")
    loaded = load_result(tmp_path)
    assert loaded.to_dict() == result.to_dict() == pickle.loads(pickle.dumps(result)).to_dict()
    assert "<table" in loaded._repr_html_()
    assert all(len(table) for table in loaded.tables.values())
    for drawing in drawings_for(loaded).values():
        assert_labelled_and_inside(drawing)


def test_the_papers_figures():
    for draw in papers.figures().values():
        assert_labelled_and_inside(lambda ax, draw=draw: draw(None, ax))


def test_a_plot_shows_the_results_numbers_on_the_axes_it_is_given():
    result, ax = simulate("diafiltration"), Figure().subplots()
    assert plots.batch_trajectory(result, ax) is ax
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([result.duration / 60, 50])
    with pytest.raises(InputError, match="no film table"):
        plots.film_profile(result, ax)


def test_users_names_stay_text(tmp_path):
    changes = {
        "solutes": {name: {"molar_mass": "200 g/mol"} for name in NAMES},
        "feed.concentration": dict.fromkeys(NAMES, "1 g/L"),
    }
    write_report(result := simulate("glucose", changes), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<b>" not in page + result._repr_html_()
    assert all(words in html.unescape(page) for words in (*NAMES, "Aguirre Montesdeoca", "pyomo", "data:image/png"))
    cells = {
        cell for path in tmp_path.glob("*.csv") for row in csv.reader(path.read_text().splitlines()) for cell in row
    }
    assert {"<b>=1+1", "'=1+1", "radius (m)"} <= cells
    assert not any(cell.startswith("=") for cell in cells)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "half"
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.json").write_text("old")
    with pytest.raises(InputError, match="No space"):
        write_atomically(path, pieces())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize(
    ("text", "words"), [('{"format": 3}', "newer"), ('{"format": 1}', "not a result"), ("{", "not valid")]
)
def test_what_is_no_result_is_refused(tmp_path, text, words):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=words):
        load_result(tmp_path)


def test_a_plot_of_the_wrong_kind_of_result_is_refused():
    liquid = properties("ethanol")
    for name in set(plots.__all__) - {"osmotic_pressure", "partition_by_shape"}:
        with pytest.raises(InputError):
            getattr(plots, name)(liquid, Figure().subplots())
