"""What all plots share: colours, labels with units, and legends that stay off the data."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from porewise.data.display import Display
from porewise.data.errors import InputError, suggestion
from porewise.data.keys import display_of, words_for
from porewise.flowsheets import Result
from porewise.flowsheets.results import tidy
from porewise.flowsheets.results.result import MissingResult

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
"""Okabe and Ito's palette for colour-blind readers, without its yellow."""

FIGURE: dict[str, Any] = {"figsize": (7.0, 4.3), "layout": "constrained"}
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^vP*"
ENDS = ("lower", "upper")

_SHARED_ARGS = """Args:
    result: What a task returned, or ``load_result`` read.
    ax: The matplotlib axes to draw on. By default, those of a new pyplot figure."""

_RETURNS_AND_RAISES = """Returns:
    The axes.

Raises:
    InputError: The result lacks the table that is drawn, or that table lacks the ``quantity``.
    KeyError: The result lacks a key that is drawn, as one of another task or process may.
    NoSolutionError: The plot solves the case at other conditions, and found no solution."""


def style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)]}


def dots(index: int) -> dict[str, Any]:
    marker = _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)]
    return style(index) | {"linestyle": "none", "marker": marker, "markersize": 5}


def plot(draw: Callable[..., None]) -> Callable[..., Axes]:
    """Makes ``draw(result, ax, ...)`` a function whose axes are optional, and returned.

    The docstring of ``draw`` lists only its own options under ``Args:``. What all plots share is added to it.
    """

    @functools.wraps(draw)
    def on_axes(result: Result, ax: Axes | None = None, **options: Any) -> Axes:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(**FIGURE).subplots()
        with matplotlib.rc_context({"text.parse_math": False}):  # Users' names stay text.
            try:
                draw(result, ax, **options)
            except MissingResult as error:
                raise InputError(f"{draw.__name__} does not suit this result: {error.args[0]}") from None
            _finish(ax)
            _say_what_it_rests_on(ax, result)
        return ax

    on_axes.__doc__ = _public_docstring(draw)
    return on_axes


def _public_docstring(draw: Callable[..., None]) -> str:
    text, example_heading, example = (inspect.getdoc(draw) or "").partition("\n\nExamples:")
    summary, _, options = text.partition("\n\nArgs:")
    return f"{summary}\n\n{_SHARED_ARGS}{options}\n\n{_RETURNS_AND_RAISES}{example_heading}{example}"


def _finish(ax: Axes) -> None:
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
        text.set_parse_math(False)
    twins = ax.get_shared_x_axes().get_siblings(ax)
    twins = [ax, *(other for other in twins if other is not ax and other.bbox.bounds == ax.bbox.bounds)]
    artists = [artist for axes in twins for artist in (*axes.lines, *axes.collections, *axes.patches)]
    named = [
        artist for artist in artists if (name := str(artist.get_label())) and not name.startswith(("_child", "_no"))
    ]
    if named:
        labels = [textwrap.fill(str(artist.get_label()), 24) for artist in named]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.16 if len(twins) > 1 else 1.01, 1)}
        ax.legend(named, labels, frameon=False, fontsize="small", ncols=1 + (len(named) > 18), **place)


def _say_what_it_rests_on(ax: Axes, result: object) -> None:
    if not isinstance(result, Result):  # A paper's figure solves its own cases.
        return
    solved = (point["result"] for point in result["points"]) if result["kind"] in ("sweep", "pareto") else [result]
    if rests_on := next(filter(None, solved), result).get("rests_on"):
        basis = "the library's constants" if "comparison" in result else rests_on["basis"]
        place: dict[str, Any] = {"xycoords": ("axes fraction", ax.xaxis.label), "textcoords": "offset points"}
        note = f"Rough: this rests on {basis}."
        ax.annotate(note, (0, 0), (0, -4), va="top", fontsize="small", color="0.35", parse_math=False, **place)


def with_ranges(table: pd.DataFrame, points: Iterable[Any]) -> pd.DataFrame:
    """A table of a sweep's points, with the columns ``lower:KEY`` and ``upper:KEY`` for each rough range."""
    ranges = ((point["result"] or {}).get("rough", {}) for point in points)
    rows = [{f"{end}:{key}": own[key][end] for key in own if key in table for end in own[key]} for own in ranges]
    return table.join(pd.DataFrame(rows))


def label(name: str, shown: Display) -> str:
    return textwrap.fill(f"{words_for(name)} ({shown.unit or '-'})", 48)


def numbers(values: Iterable[Any], shown: Display) -> Any:
    return np.array(list(values), dtype=float) * shown.factor + shown.offset


def profile(result: Result, name: str) -> pd.DataFrame:
    if name not in result.get("profiles", {}):
        raise InputError(f"This result has no {name} table to plot.")
    return pd.DataFrame(result["profiles"][name])


def lines(
    ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, result: Result | None = None, **options: Any
) -> None:
    """``y`` against ``x``, with a line for each value of ``by``. Columns ``y.NAME`` are a line each."""
    show_x, show_y = (display_of(name) if result is None else tidy.display(result, name) for name in (x, y))
    columns = {name.removeprefix(f"{y}."): name for name in table if name.startswith(f"{y}.")}
    if y not in table and not columns:
        raise InputError(f"{y} is not in this table. {suggestion(y, table.columns)}")
    groups = table.groupby(by, sort=False) if by else [(None, table)]
    series = [(n, table, c) for n, c in columns.items()] if y not in table else [(n, part, y) for n, part in groups]
    for index, (name, part, column) in enumerate(series):
        look: dict[str, Any] = style(index) | ({} if name is None else {"label": str(name)})
        ax.plot(numbers(part[x], show_x), numbers(part[column], show_y), **look | options)
        if f"lower:{column}" in part:
            across, ends = numbers(part[x], show_x), [numbers(part[f"{end}:{column}"], show_y) for end in ENDS]
            colour = (look | options)["color"]
            if "marker" in options:
                ax.vlines(across, *ends, color=colour, alpha=0.35, linewidth=3)
            else:
                ax.fill_between(across, *ends, color=colour, alpha=0.15, linewidth=0)
    ax.set(xlabel=label(x, show_x), ylabel=label(y, show_y))


def two_scales(ax: Axes, table: pd.DataFrame, x: str, left: str, right: str, result: Result | None = None) -> None:
    """Two quantities, the second dashed and on an axis of its own."""
    for index, (axes, y) in enumerate(((ax, left), (ax.twinx(), right))):
        lines(axes, table, x, y, result=result, color=COLOURS[index], linestyle=_DASHES[index], label=words_for(y))
        low, high = axes.get_ylim()
        if y in table and np.ptp(table[y]) < 0.01 * abs(table[y]).max():  # A constant's noise would fill the plot.
            axes.set_ylim(0, 0.6 * (low + high) + 0.2 * index * high)


def bars(ax: Axes, values: dict[str, Any], name: str, shown: Display, ranges: dict[str, Any] | None = None) -> None:
    """``ranges`` has a ``lower`` and an ``upper`` end for each value."""
    lengths, whiskers = numbers(values.values(), shown), None
    if ranges:
        whiskers = [abs(numbers((ranges[key][end] for key in values), shown) - lengths) for end in ENDS]
    drawn = ax.barh(range(len(values)), lengths, xerr=whiskers, capsize=3, color=COLOURS[0], height=0.6)
    ax.set_yticks(range(len(values)), [textwrap.fill(key, 30) for key in values], parse_math=False)
    texts = [f"{length:.3g}" for length in lengths]
    if whiskers:
        texts = [f"{x:.3g} ({x - below:.3g} to {x + above:.3g})" for x, below, above in zip(lengths, *whiskers)]
    ax.bar_label(drawn, texts, padding=3, fontsize="small")
    ax.invert_yaxis()
    ax.margins(x=0.4 if whiskers else 0.15)
    ax.set_xlabel(label(name, shown))
