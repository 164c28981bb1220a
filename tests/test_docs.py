import pkgutil
import re
import shlex

import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import porewise.data
import porewise.flowsheets
import porewise.models
from porewise.data.cases.schema.base import Table
from porewise.data.cases.schema.membrane import CHANNEL_TABLES, MEMBRANE_TABLES
from porewise.data.library.solutes import entries
from porewise.data.shipped import examples
from porewise.models.properties.families import FAMILIES
from porewise.models.properties.package import PROPERTIES
from porewise.models.registry import FILMS, LAWS
from porewise.scripts import plots
from porewise.scripts.cli import main
from porewise.scripts.examples import JOBS
from tests.cases import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
REGISTRIES = [LAWS, MEMBRANE_TABLES, FILMS, CHANNEL_TABLES, FAMILIES, entries()]
BLOCK = re.compile(r"(?:as `(\S+)`:\n\n|(It prints:\n\n))?```(\w+)\n(.*?)```", re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def code_words(name):
    return {
        word
        for code in re.findall(r"`([^`\n]+)`", text(ROOT / "docs/reference" / name))
        for word in re.findall(r"[\w-]+", code)
    }


def with_snippets():
    for page in (page for page in PAGES if BLOCK.search(text(page))):
        yield pytest.param(page, marks=[pytest.mark.snippets] * (page.name != "README.md"), id=page.stem)


@pytest.mark.parametrize("page", list(with_snippets()))
def test_every_snippet_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace, before = {}, [set(registry) for registry in REGISTRIES]
    for name, is_printed, language, body in BLOCK.findall(text(page)):
        if name:
            (tmp_path / name).write_text(body)
        elif is_printed:
            assert capsys.readouterr().out.split() == body.split()
        elif language == "python":
            capsys.readouterr()
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "csv":
            (tmp_path / "data.csv").write_text(body)
            assert porewise.flowsheets.fit("glucose", "data.csv").points == 2
        for line in re.findall(r"^porewise (.*)", body, re.MULTILINE):
            command, _, file = line.partition(" > ")
            outcome = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert outcome.exit_code == 0, outcome.stderr
            if file:
                (tmp_path / file).write_text(outcome.stdout)
    pyplot.close("all")
    for figure in re.findall(r"\]\(figures/(.*?)\)", text(page)):
        assert (tmp_path / figure).exists()
    for registry, names in zip(REGISTRIES, before):
        for name in set(registry) - names:
            del registry[name]


def tables(kind=Table):
    for table in kind.__subclasses__():
        if table.__module__.startswith("porewise"):
            yield from (table, *tables(table))


def test_every_case_key_is_in_the_reference():
    assert {key for table in tables() for key in table.model_fields} - code_words("case-files.md") <= set(
        re.findall(r"^## (\w+)", text(ROOT / "docs/reference/case-files.md"), re.MULTILINE)
    )


def test_every_public_name_is_in_the_reference():
    public = {
        name for module in (porewise.data, porewise.models, porewise.flowsheets, plots) for name in module.__all__
    }
    assert (public | {name for name in PROPERTIES if name.replace("_phase", "") == name}) - code_words(
        "python.md"
    ) == set()


def test_every_command_and_option_is_in_the_reference():
    options = {flag for command in main.commands.values() for p in command.params for flag in p.opts if flag[0] == "-"}
    assert (set(main.commands) | options) - code_words("commands.md") == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text(page)):
        assert (page.parent / target).exists()
        if anchor:
            assert anchor in [
                re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))
                for title in re.findall(r"## (.*)", text(page.parent / target))
            ]


MODULES = {"flowsheets": [porewise.flowsheets, porewise.data], "models": [porewise.models], "plots": [plots]}
PUBLIC = [(page, name) for page, own in MODULES.items() for module in own for name in module.__all__]


@pytest.mark.parametrize(("page", "name"), PUBLIC)
def test_every_public_name_is_in_the_api(page, name):
    assert re.search(rf"^::: \S+\.{name}$|heading: {name}$", text(ROOT / f"docs/api/{page}.md"), re.MULTILINE)


VARIABLES = re.compile(r'In `build_flowsheet\("(\w+)"\)\.fs\.unit`:\n\n((?:\|.*\n)+)')


@pytest.mark.parametrize("page", [page for page in PAGES if VARIABLES.search(text(page))], ids=lambda page: page.stem)
def test_a_models_variables_have_these_names(page):
    for example, table in VARIABLES.findall(text(page)):
        unit = porewise.flowsheets.build_flowsheet(example, solve=False).fs.unit
        names = [name for row in table.splitlines() for name in re.findall(r"`(.+?)`", row.split("|")[1])]
        assert names and [name for name in names if unit.find_component(name) is None] == []


def test_every_example_has_a_job():
    assert sorted(" ".join(JOBS.values()).split()) == sorted(name for name in examples() if "." not in name)


def test_the_readme_shows_what_its_command_prints():
    (shown,) = re.findall(r"```text\n(.*?)```", text(ROOT / "README.md"), re.DOTALL)
    printed = CliRunner().invoke(main, ["optimize", "fos"]).stdout
    assert printed.split()[: len(shown.split()) - 1] == shown.split()[:-1]


@pytest.mark.parametrize("page", MODULES)
def test_every_api_entry_can_be_imported(page):
    for path in re.findall(r"^::: (\S+)", text(ROOT / f"docs/api/{page}.md"), re.MULTILINE):
        assert pkgutil.resolve_name(path).__doc__
