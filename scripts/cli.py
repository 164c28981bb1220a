"""The command line. It imports IDAES only once the input has been found sound."""

import atexit
import functools
import gc
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from porewise.data import Case
    from porewise.flowsheets import Result


def _pairs(settings: Sequence[str], flag: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise click.UsageError(f'{flag} {setting} must be KEY=VALUE, like "operation.pressure=12 bar".')
        if key in pairs and flag == "--vary":
            raise click.UsageError(f"--vary names {key} twice.")
        pairs.pop(key, None)
        pairs[key] = value
    return pairs


def _changes(settings: Sequence[str]) -> dict[str, Any]:
    from porewise.data.cases.dotted_keys import read_value

    return {key: read_value(text) for key, text in _pairs(settings, "--set").items()}


def _case(name: str, settings: Sequence[str]) -> "Case":
    from porewise.data import load_case

    return load_case(name, _changes(settings))


def _flowsheets() -> Any:
    import porewise.flowsheets

    return porewise.flowsheets


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turns the two kinds of failure into a message and an exit status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from porewise.data import InputError, NoSolutionError
        from porewise.data.options import AT_COMMAND_LINE

        before = AT_COMMAND_LINE.set(True)
        try:
            command(**arguments)
        except (InputError, NoSolutionError) as error:
            click.echo(str(error), err=True)
            sys.exit(2 if isinstance(error, InputError) else 3)
        finally:
            AT_COMMAND_LINE.reset(before)

    return run


def _reporting(command: Callable[..., Any]) -> Callable[..., None]:
    """Adds --json and --out to a function that returns a result."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object in SI units.")
    @click.option("--out", type=Path, metavar="DIR", help="Write result.json, tables, plots and report.html.")
    @_guarded
    @functools.wraps(command)
    def run(as_json: bool, out: Path | None, **arguments: Any) -> None:
        with redirect_stdout(sys.stderr):  # Libraries log to stdout, which belongs to the result.
            result = command(**arguments)
            if out is not None:
                from .report import write_into

                for warning in write_into(click.get_current_context().meta["porewise.folder"], result):
                    print(f"Warning: {warning}")
        from .output.terminal import show

        show(result, as_json)

    return run


def _out() -> Path | None:
    return click.get_current_context().params["out"]


def _result_file(path: str) -> Path:
    return Path(path) / "result.json" if Path(path).is_dir() else Path(path)


def _check_out(kind: str, case: "Case | None", *inputs: str | Path | None, **options: Any) -> None:
    """Refuse the --out folder now, if the result would replace an input or a file of the user's."""
    if (out := _out()) is not None:
        from .output.file_names import foreseen_names
        from .report import output_folder

        folder = click.get_current_context().meta["porewise.folder"] = output_folder(out, filter(None, inputs))
        with redirect_stdout(sys.stderr):
            folder.check(foreseen_names(kind, case, **options))


_WORKERS = click.option("--workers", type=click.IntRange(1, 512), default=1, metavar="N", help="Local processes.")


def _parallel(command: Callable[..., Any]) -> Callable[..., Any]:
    return _WORKERS(click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")(command))


def _reading(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options that say what measurement files do not."""
    options = [
        click.option("--area", metavar="AREA", help="The membrane's, to derive fluxes from masses, volumes or flows."),
        click.option(
            "--column", "columns", multiple=True, metavar='"HEADER=ROLE (UNIT)"', help="Or =ignore. Repeatable."
        ),
        click.option(
            "--rows", multiple=True, metavar="HEADER=VALUE", help="Select rows, also by FROM..TO. Repeatable."
        ),
        click.option("--window", metavar="TIME", help="Reduce a log to one row for each such time."),
        click.option("--decimal-mark", type=click.Choice([".", ","]), help="Where the numbers leave it open."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _data_options(options: dict[str, Any]) -> dict[str, Any]:
    """Takes those of ``_reading`` out of a command's options, as the Python functions want them."""
    data_options: dict[str, Any] = {name: options.pop(name) for name in ("area", "window", "decimal_mark")}
    data_options |= {"columns": {}, "rows": {}}
    for name, flag in (("columns", "--column"), ("rows", "--rows")):
        for setting in options.pop(name):
            header, equals, value = (part.strip() for part in setting.rpartition("="))
            if not (header and equals and value):
                raise click.UsageError(
                    f'{flag} {setting} must be HEADER=VALUE, like --column "V=permeate flow (mL/min)".'
                )
            data_options[name][header] = value if name == "columns" else [*data_options[name].get(header, []), value]
    return data_options


_CASE = click.argument("case")
_SET = click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a case key. Repeatable.")
_SEED = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For random numbers.")
_TASK = click.option(
    "--task", type=click.Choice(["simulate", "optimize"]), default="simulate", help="What to do at each point."
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="porewise")
def main() -> None:
    """Ultrafiltration and nanofiltration of concentrated streams.

    CASE is a TOML file or the name of a shipped example. Try: porewise optimize fos

    Exit status: 0 solved, 2 bad input, 3 valid input with no solution.
    """
    # Imports and models make millions of objects that live to the end. Looking for garbage among them, again and
    # again and once more at exit, would take a quarter of a short command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


@main.command()
@click.argument("name", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--out", type=Path, metavar="DIR", help="Copy the example, or all of them, into a folder.")
@click.option("--all", "shows_all", is_flag=True, help="List them all, and not only the leading ones.")
@_guarded
def examples(name: str | None, as_json: bool, out: Path | None, shows_all: bool) -> None:
    """List the shipped cases, or print one to start from."""
    from .examples import copy_examples, example_text

    if out is not None:
        copy_examples(name, out)
    click.echo(example_text(name, as_json, shows_all), nl=False)


@main.command()
@click.argument("name", required=False)
@click.option("--file", type=Path, metavar="FILE", help="Also the membranes in a file of your own.")
@_reporting
def library(name: str | None, file: Path | None) -> "Result":
    """List the solutes, membranes and feeds, or show one with its sources."""
    _check_out("library", None, file)
    return _flowsheets().library(name, file=file)


@main.command()
@_CASE
@_SET
@click.option("--sensitivity", multiple=True, metavar="KEY", help="Differentiate every result by a key. Repeatable.")
@_reporting
def simulate(case: str, settings: Sequence[str], sensitivity: Sequence[str]) -> "Result":
    """Solve a test cell, a module, a batch or a cascade."""
    from .output.terminal import progress_line

    (loaded := _case(case, settings)).check_runnable()
    _check_out("simulate", loaded, case, sensitivity=bool(sensitivity))
    with progress_line() as progress:
        return _flowsheets().simulate(loaded, sensitivity=sensitivity, progress=progress)


@main.command()
@_CASE
@_SET
@click.option("--pareto", type=click.IntRange(2, 1000), metavar="N", help="Trace N points of a Pareto front instead.")
@click.option("--between", nargs=2, default=("purity", "yield"), help="The front's two results: purity yield.")
@click.option("--after", metavar="FIT", help="Take the estimates and the errors of the fit in this folder.")
@click.option("--confidence", type=float, metavar="P", help="With which each requirement holds. After a fit: 0.95.")
@_WORKERS
@_reporting
def optimize(
    case: str, settings: Sequence[str], pareto: int | None, between: tuple[str, str], **options: Any
) -> "Result":
    """Solve a case's [optimize] table: the best conditions, or a cascade's layout."""
    from .output.terminal import progress_line

    if pareto is None and between != ("purity", "yield"):
        raise click.UsageError("--between needs --pareto N.")
    if pareto and (options["after"] or options["confidence"]):
        raise click.UsageError("--pareto takes no --after and no --confidence.")
    loaded = _case(case, settings)
    if pareto or not (loaded.optimize and loaded.optimize.layout):
        loaded.at_start().check_runnable()
    _check_out("pareto" if pareto else "optimize", loaded, case, options["after"] and _result_file(options["after"]))
    with progress_line() as progress:
        if pareto:
            return _flowsheets().pareto(loaded, between=between, points=pareto, progress=progress)
        return _flowsheets().optimize(loaded, progress=progress, **options)


@main.command()
@_CASE
@click.argument("data", nargs=-1, required=True)
@_SET
@click.option("--contour", nargs=2, metavar="KEY KEY", help="Map the sum of squares over two parameters.")
@click.option("--bootstrap", type=int, default=0, metavar="N", help="Keep N refits to resampled residuals.")
@_reading
@_SEED
@_reporting
def fit(
    case: str, data: Sequence[str], settings: Sequence[str], contour: Sequence[str] | None, **options: Any
) -> "Result":
    """Estimate a case's fit.parameters from CSV, TSV or xlsx files."""
    from porewise.data.study.study import CaseStudy

    from .output.terminal import progress_line

    loaded = _case(case, settings).with_data_options(_data_options(options))
    CaseStudy(loaded, data)
    _check_out("fit", loaded, case, *data)
    with progress_line() as progress:
        return _flowsheets().fit(loaded, data, contour=contour or _out() is not None, progress=progress, **options)


@main.command()
@_CASE
@click.option("--experiments", type=int, required=True, metavar="N", help="How many to plan.")
@click.option("--after", metavar="FIT", help="Add to an earlier fit, given as its --out folder.")
@_SET
@_reporting
def plan(case: str, experiments: int, after: str | None, settings: Sequence[str]) -> "Result":
    """Choose the experiments that pin fit.parameters down best. --out writes a sheet for the lab."""
    from .output.terminal import progress_line

    loaded = _case(case, settings)
    _check_out("plan", loaded, case, after and _result_file(after))
    with progress_line() as progress:
        return _flowsheets().plan(loaded, experiments=experiments, after=after, progress=progress)


@main.command()
@click.argument("data", nargs=-1, required=True)
@_reading
@click.option("--case", metavar="CASE", help="Take its solutes and its [data] table.")
@_SET
@_reporting
def read(data: Sequence[str], case: str | None, settings: Sequence[str], **options: Any) -> "Result":
    """Show what measurement files are understood to say."""
    given = _data_options(options)
    _check_out("read", None, case, *data)
    return _flowsheets().read(data, case, _changes(settings), **given)


@main.command()
@click.argument("fitted", metavar="FIT")
@click.argument("case", required=False)
@_SET
@_TASK
@click.option("--samples", type=int, default=256, metavar="N", help="Draws from the fit's covariance.")
@_SEED
@_parallel
@_reporting
def predict(fitted: str, case: str | None, settings: Sequence[str], **options: Any) -> "Result":
    """Carry uncertainty through to results. FIT is the --out folder of a fit, or a case with a membrane.name."""
    from porewise.flowsheets.uncertainty import is_a_fit

    from .output.terminal import progress_bar

    loaded = None if case is None else _case(case, ())
    if not is_a_fit(fitted):
        _check_out("predict", _case(fitted, settings) if _out() else None, fitted, case)
    elif _out() is not None:
        source = _result_file(fitted)
        _check_out("predict", None, source, case)
        stored = _flowsheets().load_result(source)
        _check_out("predict", loaded or (stored.case if "case" in stored else None), source, case)
    with progress_bar() as progress:
        return _flowsheets().predict(fitted, loaded, _changes(settings), progress=progress, **options)


@main.command()
@_CASE
@click.option("--vary", multiple=True, required=True, metavar="KEY=FROM:TO:COUNT", help="Or KEY=A,B,C. Repeatable.")
@_SET
@_TASK
@click.option("--samples", type=int, metavar="N", help="Draw N points from ranges given as KEY=FROM:TO.")
@click.option("--sampling", type=click.Choice(["latin_hypercube", "random"]), default="latin_hypercube")
@_SEED
@_parallel
@_reporting
def sweep(case: str, vary: Sequence[str], settings: Sequence[str], **options: Any) -> "Result":
    """Solve a case on a grid or a sample of its keys. With --out, a killed sweep resumes."""
    from porewise.data.cases.sweep_points import plan_sweep

    from .output.terminal import progress_bar

    loaded, ranges = _case(case, settings), _pairs(vary, "--vary")
    plan_sweep(loaded, ranges, *(options[name] for name in ("task", "samples", "sampling", "seed")))
    _check_out("sweep", loaded, case, task=options["task"])
    with progress_bar() as progress:
        return _flowsheets().sweep(loaded, ranges, out=_out(), progress=progress, **options)


@main.command()
@_CASE
@_SET
@_reporting
def properties(case: str, settings: Sequence[str]) -> "Result":
    """Show the feed's physical properties."""
    loaded = _case(case, settings)
    _check_out("properties", loaded, case)
    return _flowsheets().properties(loaded)


@main.command()
@_reporting
def reproduce() -> "Result":
    """Compute the five papers' numbers, and show each beside the published one."""
    from .papers import reproduce

    _check_out("reproduce", None)
    return reproduce()


@main.command()
@_reporting
def doctor() -> "Result":
    """Show the versions and which IPOPT is in use, and run a test solve."""
    from .doctor import examine

    _check_out("doctor", None)
    return examine()


if __name__ == "__main__":
    main()
