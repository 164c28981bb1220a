"""Programs written against release 0.1.0. Both that release, to freeze it, and the tests run them."""

import inspect
import json
import re
import shlex
from pathlib import Path

import pyomo.environ as pyo
from click.testing import CliRunner
from idaes.core import FlowsheetBlock
from matplotlib import pyplot

import porewise.data
import porewise.flowsheets
import porewise.models
from porewise.flowsheets import Result, build_flowsheet
from porewise.models import MembraneModule, SolutionProperties
from porewise.scripts import plots, report
from porewise.scripts.cli import main

STORED = Path(__file__).parent / "stored"
BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
FIT = ["fit", "bsa_film", "bsa_film_synthetic.csv"]
SWEEP = ["sweep", "diafiltration", "--vary", "operation.pressure=5 bar:30 bar:6"]
COARSE = {"numerics": {"pores": 8, "film_elements": 1, "elements": 1}}
TWO_SUGARS = COARSE | {"feed.composition": {"DP1": 1, "DP4": 1}}


def command(*arguments):
    outcome = CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def arguments_of(function):
    """Each argument's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def interface():
    modules = (porewise.data, porewise.flowsheets, porewise.models, plots)
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    public["porewise.scripts.report.write_report"] = report.write_report
    methods = {porewise.data.Case: "updated number to_dict to_toml", Result: "save to_dict to_json"}
    public |= {f"{kind.__name__}.{n}": getattr(kind, n) for kind, names in methods.items() for n in names.split()}
    blocks = {name: part._ComponentDataClass for name, part in public.items() if hasattr(part, "_ComponentDataClass")}
    return {
        "names": sorted(public),
        "arguments": {name: arguments_of(part) for name, part in public.items() if inspect.isfunction(part)},
        "options": {name: sorted(block.CONFIG) for name, block in blocks.items()},
        "flags": {name: sorted(flag for p in c.params for flag in p.opts) for name, c in main.commands.items()},
    }


def by_hand():
    model = pyo.ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=False)
    fs.properties = SolutionProperties(solutes=["glucose", "raffinose"])
    fs.module = MembraneModule(
        property_package=fs.properties,
        membrane={"model": "pore", "pore_radius": "1.1 nm", "permeability": "3 L/(m^2*h*bar)"},
        channel={"polarization": "film", "mass_transfer_coefficient": "3e-5 m/s"},
        numerics={"elements": 1},
    )
    return model


FLOWSHEETS = {
    "cell": lambda solve: build_flowsheet(STORED / "cases/fos.toml", TWO_SUGARS, solve=solve),
    "protein": lambda solve: build_flowsheet(
        STORED / "cases/bsa.toml", {"numerics": {"film_elements": 1, "channel_elements": 1}}, solve=solve
    ),
    "batch": lambda solve: build_flowsheet(STORED / "cases/diafiltration.toml", COARSE, solve=solve),
    "cascade": lambda solve: build_flowsheet(STORED / "cases/two_stages.toml", solve=solve),
    "by_hand": lambda solve: by_hand(),
}


def run_tutorial(page):
    """Runs a page's programs in the working folder. Gives the commands' results, and the Python variables."""
    results, namespace = {}, {}
    for name, language, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(body)
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        for line in re.findall(r"^porewise (?!examples)(.*)", body, re.MULTILINE):
            results[line] = json.loads(command(*shlex.split(line), "--json"))
    pyplot.close("all")
    results |= {name: part.to_dict() for name, part in namespace.items() if isinstance(part, Result)}
    return results, namespace


def numbers_in(tree, prefix=""):
    """The numbers of a result by dotted key, without the solver's statistics and the profiles."""
    if isinstance(tree, dict | list):
        skipped = ("solver", "profiles", "case", "format")
        branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
        return {k: v for n, b in branches if n not in skipped for k, v in numbers_in(b, f"{prefix}{n}.").items()}
    return {prefix.rstrip("."): tree} if isinstance(tree, float) else {}
