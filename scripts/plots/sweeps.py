"""Sweeps and Pareto fronts."""

import pandas as pd
from matplotlib.axes import Axes

from porewise.data.errors import InputError, suggestion
from porewise.data.keys import words_for
from porewise.flowsheets import Result
from porewise.flowsheets.results import answer, tidy

from .style import COLOURS, bars, label, lines, numbers, plot, with_ranges

MOST_LINES = 7


def _first_result(result: Result) -> dict[str, object]:
    return tidy.scalars(next(point["result"] for point in result["points"] if point["result"]))


def headline(result: Result) -> list[str]:
    """The results that a sweep is most likely about."""
    return answer.headline(result, _first_result(result), result["points"][0]["inputs"])


def numeric_inputs(result: Result) -> list[str]:
    return [key for key, level in result["points"][0]["inputs"].items() if type(level) in (int, float)]


def _table(result: Result, quantity: str) -> pd.DataFrame:
    first_result = _first_result(result)
    wanted = [key for key in first_result if quantity in (key, key.rpartition(".")[0])]
    if not wanted:
        raise InputError(f"{quantity} is not a result of this sweep. {suggestion(quantity, first_result)}")
    table = tidy.point_columns(result["points"], wanted)
    return (
        with_ranges(table, result["points"])
        if any(point["result"] and "rough" in point["result"] for point in result["points"][:50])
        else table
    )


@plot
def sweep_lines(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """A result against the last key that was varied, with a line for each level of the others, or dots if many.

    Args:
        quantity: A key of the points' results, such as ``"flux"``. By default the main one.

    Examples:
        >>> from porewise.flowsheets import sweep
        >>> result = sweep("glucose", {"operation.pressure": "5 bar:30 bar:6"})
        >>> sweep_lines(result, quantity="flux").get_ylabel()
        'flux (L/(m2 h))'
    """
    quantity, inputs = quantity or headline(result)[0], list(result["points"][0]["inputs"])
    table, x = _table(result, quantity), (numeric_inputs(result) or inputs)[-1]
    if not numeric_inputs(result):
        ax.set_xticks(range(len(levels := table[x].astype(str).unique())), levels, parse_math=False)
        table[x] = table[x].astype(str).map(list(levels).index)
    others = [key for key in inputs if key != x]
    by, look = None, {"marker": "o", "markersize": 4 if len(table) < 200 else 0}
    look |= {"linestyle": "none"} if "comparison" in result else {}
    if others and quantity in table and len(table[others].astype(str).drop_duplicates()) <= MOST_LINES:
        texts = [
            [tidy.display(result, k).text(v) if isinstance(v, float) else str(v) for v in table[k]] for k in others
        ]
        by, table["series"] = "series", [", ".join(row) for row in zip(*texts)]
    elif others:
        look = {"marker": ".", "linestyle": "none", "markersize": 5 if len(table) < 2000 else 1}
    lines(ax, table.sort_values(x, kind="stable"), x, quantity, by, result, **look)
    series = f", by {' and '.join(map(words_for, others))}" if by and len(others) < 3 else ""
    ax.set_title(f"The effect of the {words_for(x)}{series}", fontsize="medium")


@plot
def sweep_map(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """A result over the last two numeric keys that were varied. Points that failed stay blank.

    Args:
        quantity: A key of the points' results, such as ``"flux"``. By default the main one.

    Examples:
        >>> from porewise.flowsheets import sweep
        >>> result = sweep("fos", {"feed.mass_fraction": "0.1,0.2", "feed.composition.DP1": "1,2"})
        >>> sweep_map(result).get_ylabel()
        'feed mass fraction (%)'
    """
    if len(inputs := numeric_inputs(result)) < 2:
        raise InputError("A map needs a sweep over two numeric keys.")
    quantity = quantity or headline(result)[0]
    table, names = _table(result, quantity), (inputs[-1], inputs[-2], quantity)
    shown = [tidy.display(result, name) for name in names]
    x, y, z = (numbers(table[name], own) for name, own in zip(names, shown))
    if len(set(x)) * len(set(y)) == len(table) == len(set(zip(x, y))):
        grid = pd.DataFrame({"x": x, "y": y, "z": z}).pivot(index="y", columns="x", values="z")
        drawn = ax.pcolormesh(grid.columns, grid.index, grid, cmap="cividis")
    else:
        drawn = ax.scatter(x, y, c=z, s=16 if len(table) < 2000 else 2, cmap="cividis")  # type: ignore[assignment]
    ax.figure.colorbar(drawn, ax=ax, label=label(quantity, shown[2]))
    ax.set(title="Sweep", xlabel=label(names[0], shown[0]), ylabel=label(names[1], shown[1]))


@plot
def membrane_comparison(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """One result of a sweep over ``membrane.name``, with each membrane's rough range.

    Args:
        quantity: A key of the points' results, such as ``"yield.lactose"``. By default the one that ranks them.

    Examples:
        >>> from porewise.flowsheets import sweep
        >>> result = sweep("choose", {"membrane.name": ["NF270", "NF90"]})
        >>> membrane_comparison(result).get_ylabel()
        'membrane'
    """
    comparison = result["comparison"]
    if (quantity := quantity or comparison["main"]) not in comparison["results"]:
        raise InputError(f"{quantity} was not compared. {suggestion(quantity, comparison['results'])}")
    numbers_of = comparison["results"][quantity]
    values = {name: numbers_of[name]["value"] for name in comparison["ranking"] if name in numbers_of}
    bars(
        ax, values, result["goal"] if quantity == "objective" else quantity, tidy.display(result, quantity), numbers_of
    )
    ax.set(title="Membranes side by side", ylabel="membrane")


@plot
def pareto_front(result: Result, ax: Axes) -> None:
    """The best of one result at each level of the other.

    Examples:
        >>> from porewise.flowsheets import pareto
        >>> result = pareto("fos", between=("purity", "solute_mass_flux"))
        >>> pareto_front(result).get_ylabel()
        'purity (%)'
    """
    table = pd.DataFrame([point["inputs"] for point in result["points"]])
    lines(ax, table, table.columns[1], table.columns[0], result=result, marker="o", color=COLOURS[0])
    ax.set_title("Pareto front")
