"""What measurement files were understood to say."""

import pandas as pd
from matplotlib.axes import Axes

from porewise.data.errors import InputError, suggestion
from porewise.data.lab.tables.roles import ROLES
from porewise.flowsheets import Result
from porewise.flowsheets.results import tidy

from .style import dots, label, numbers, plot

MOST_SERIES = 12
_AXES = ("pressure", "flux", "molar_mass", "concentration", "mass_fraction", "velocity", "temperature", "pH", "time")


def plotted_quantities(result: Result) -> list[str]:
    """The measured ones; or, in a log of conditions alone, those."""
    roles = [name for name in result["table"] if name in ROLES]
    measured = [name for name in roles if ROLES[name].use == "measurement"]
    return measured or [name for name in roles if ROLES[name].use != "context"] or roles


def _abscissa(table: pd.DataFrame, quantity: str) -> str:
    """The time if it tells the rows apart, or else the condition that varies most."""
    levels = {name: table[name].nunique() for name in _AXES if name in table and name != quantity}
    if levels.get("time", 0) > len(table) / 2:
        return "time"
    if levels.get("pressure", 0) > 1:
        levels.pop("flux", None)
    best = max(levels, key=levels.__getitem__, default="row")
    return best if levels.get(best, 0) > 1 else "row"


@plot
def measurements(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """One quantity of what ``read`` found, by solute or by source.

    Args:
        quantity: A column of the table, such as ``"flux"``. By default the first that was measured.

    Examples:
        >>> from porewise.flowsheets import read
        >>> result = read("pore_theory_synthetic.csv")
        >>> measurements(result, quantity="rejection").get_ylabel()
        'rejection (%)'
    """
    quantity = quantity or plotted_quantities(result)[0]
    if quantity not in result["table"]:
        raise InputError(f"{quantity} is not in this table. {suggestion(quantity, result['table'])}")
    table = pd.DataFrame(result["table"]).dropna(subset=[quantity])
    x = _abscissa(table, quantity)
    show_x, show_y = tidy.display(result, x), tidy.display(result, quantity)
    by = next(
        (name for name in ("solute", "source") if name in table and 1 < table[name].nunique() <= MOST_SERIES), None
    )
    for index, (name, part) in enumerate(table.groupby(by, sort=False, dropna=False) if by else [(None, table)]):
        look = dots(index)
        look.update(markersize=5 if len(table) < 300 else 2, label=str(name) if by else None)
        points = numbers(part[x], show_x), numbers(part[quantity], show_y)
        ax.plot(*points, **look)
        if f"{quantity}_error" in part:
            errors = part[f"{quantity}_error"].fillna(0).to_numpy(dtype=float) * show_y.factor
            ax.vlines(points[0], points[1] - errors, points[1] + errors, color=look["color"], linewidth=1)
    ax.set(
        xlabel=label(x, show_x),
        ylabel=label(quantity, show_y),
        title=f"{quantity.replace('_', ' ').capitalize()}, as read",
    )
