"""What an optimization or a plan chose, and how much the choice matters."""

import numpy as np
from matplotlib.axes import Axes

from porewise.data.display import PERCENT
from porewise.data.errors import InputError
from porewise.data.keys import words_for
from porewise.flowsheets import Result
from porewise.flowsheets.optimization.optimizer import Optimizer
from porewise.flowsheets.optimization.outcome import curve_around
from porewise.flowsheets.results import tidy

from .curves import shade_near_best
from .style import COLOURS, dots, label, numbers, plot, profile


@plot
def optimum_curve(result: Result, ax: Axes) -> None:
    """The goal against an optimization's only decision, with the range that is within 1 % of the best.

    Examples:
        >>> from porewise.flowsheets import optimize
        >>> result = optimize("fos")
        >>> optimum_curve(result).get_ylabel()
        'solute mass flux (kg/(m2 h))'
    """
    if len(result.get("optimum", {})) != 1:
        raise InputError("This result is not of an optimization with one decision.")
    ((key, best),), name = result["optimum"].items(), result["goal"]
    curve = result["profiles"].get("around_optimum") or curve_around(Optimizer(result.case), best)
    if words_for(name) == words_for(key):  # The requirement that sets it says more.
        name = next((words for words in result["limits"] if words in curve and words != key), name)
    levels, goals, allowed = np.array(curve[key]), curve.get(name, curve[key]), curve["meets_requirements"]
    along, shown = tidy.display(result, key), tidy.display(result, "objective" if name == result["goal"] else name)
    x, y = numbers(levels, along), numbers(goals, shown)
    if np.isfinite(y[np.logical_not(allowed)]).any():
        ax.plot(x, y, color="0.6", linestyle="--", label="breaks a requirement")
    ax.plot(x, np.where(allowed, y, np.nan), color=COLOURS[0])
    ax.plot(along.convert(best), y[levels == best][0], label=f"optimum, {along.text(best)}", **dots(1))
    if name == result["goal"] and (ends := result.get("rough", {}).get("objective")):
        span = numbers(ends.values(), shown)
        ax.vlines(along.convert(best), *span, color=COLOURS[1], alpha=0.35, linewidth=3, label="its rough range")
    shade_near_best(result, ax, key)
    ax.set(title="Around the optimum", xlabel=label(key, along), ylabel=label(name, shown))


@plot
def planned_experiments(result: Result, ax: Axes) -> None:
    """A map of how much one more experiment would lower the errors, wherever one was tried, with the planned ones
    marked.

    Examples:
        >>> from porewise.flowsheets import plan
        >>> result = plan("plan", experiments=4)
        >>> planned_experiments(result).get_ylabel()
        'error reduction (%)'
    """
    table = profile(result, "candidates")
    ranged = list(result["case"]["plan"].get("vary", {}))
    listed = [key for key in ("solute", *result["case"]["plan"].get("choose", {})) if key in table]
    x = (ranged or listed)[0]
    is_numeric, along = table[x].dtype.kind == "f", tidy.display(result, x)
    if is_numeric:
        table["place"] = numbers(table[x], along)
    else:
        table["place"], levels = table[x].astype(str).factorize()
        ax.set_xticks(range(len(levels)), levels, parse_math=False)
    by = next((key for key in listed if key != x), None)
    for index, (name, part) in enumerate(
        table.groupby(table[by].astype(str), sort=False) if by else [("tried", table)]
    ):
        words = tidy.display(result, by).text(part[by].iloc[0]) if by and table[by].dtype.kind == "f" else name
        ax.plot(part["place"], numbers(part["error_reduction"], PERCENT), label=words, **dots(index))
    planned = table[table["planned"] > 0]
    heights = numbers(planned["error_reduction"], PERCENT)
    ax.plot(planned["place"], heights, "ko", markersize=12, fillstyle="none", label="planned")
    for place, height, count in zip(planned["place"], heights, planned["planned"]):
        ax.annotate(f"{count} x", (place, height), (0, 9), textcoords="offset points", ha="center", fontsize="small")
    ax.margins(y=0.12)
    ax.set(title="What one more experiment would gain", xlabel=label(x, along))
    ax.set_ylabel(label("error_reduction", PERCENT))
