"""Runs over time, modules, batches, cascades and their costs."""

from matplotlib.axes import Axes

from porewise.data.display import PERCENT
from porewise.data.errors import InputError
from porewise.data.keys import display_of
from porewise.flowsheets import Result
from porewise.flowsheets.results.tidy import display

from .style import bars, dots, label, lines, numbers, plot, profile, two_scales


@plot
def module_profile(result: Result, ax: Axes, quantity: str = "flux") -> None:
    """A column of the module's table against the area, with a line for each stage of a cascade.

    Args:
        quantity: The column, such as ``"flux"`` or ``"mass_fraction"``.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("module")
        >>> module_profile(result, quantity="mass_fraction").get_ylabel()
        'mass fraction (%)'
    """
    table = profile(result, "module")
    lines(ax, table, "area", quantity, "stage" if "stage" in table else None, marker=".")
    ax.set(title="Along the module", xlabel="area from the inlet (m2)")


@plot
def batch_trajectory(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """A batch over time.

    Args:
        quantity: A column of the batch's table, such as ``"purity"`` or ``"yield"``. By default volume and flux.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("diafiltration")
        >>> batch_trajectory(result, quantity="purity").get_ylabel()
        'purity (%)'
    """
    if quantity is None:
        two_scales(ax, profile(result, "batch"), "time", "volume", "flux")
    else:
        lines(ax, profile(result, "batch"), "time", quantity)
    ax.set_title("In the tank")


@plot
def time_course(result: Result, ax: Axes, quantity: str | None = None) -> None:
    """A test cell's run over time.

    Args:
        quantity: A column of the run's table, such as ``"observed_rejection"``. By default flux and pressure.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("fouling")
        >>> time_course(result).get_ylabel()
        'flux (L/(m2 h))'
    """
    if quantity is None:
        two_scales(ax, profile(result, "time"), "time", "flux", "pressure")
    else:
        lines(ax, profile(result, "time"), "time", quantity)
    ax.set_title("Over time")


@plot
def yields(result: Result, ax: Axes) -> None:
    """The share of each solute that ends in a plant's product.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("diafiltration")
        >>> yields(result).get_ylabel()
        'solute'
    """
    values, rough = result["yield"], result.get("rough", {})
    ranges = {name: rough.get(f"yield.{name}", {"lower": own, "upper": own}) for name, own in values.items()}
    bars(ax, values, "yield", PERCENT, ranges if rough else None)
    ax.set(title="Yield in the product", ylabel="solute")


@plot
def cost_breakdown(result: Result, ax: Axes) -> None:
    """The cost of a kg of product, by cause.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("array")
        >>> cost_breakdown(result).get_ylabel()
        'cause'
    """
    bars(
        ax,
        {name.replace("_", " "): cost for name, cost in result["cost_breakdown"].items()},
        "cost",
        display(result, "cost"),
    )
    ax.set(title="Cost of the product", ylabel="cause")


@plot
def stream_concentrations(result: Result, ax: Axes) -> None:
    """Each solute of a case with ions, in the feed, the permeate and a plant's retentate.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("desalting")
        >>> stream_concentrations(result).get_ylabel()
        'solute'
    """
    if "permeate_concentration" not in result:
        raise InputError("This result has no ions, and so no concentrations by stream to plot.")
    streams = [name for name in ("permeate", "feed", "retentate") if f"{name}_concentration" in result]
    shown, tables = display_of("concentration"), [result[f"{stream}_concentration"] for stream in streams]
    least = 1e-9 * max(max(table.values()) for table in tables)
    names = [name for name in result.case.components.solutes if any(table[name] > least for table in tables)]
    for index, stream in enumerate(streams):
        levels = numbers((c if (c := tables[index][name]) > least else None for name in names), shown)
        ax.plot(levels, range(len(names)), label=stream, **dots(index))
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set(title="Concentrations", xlabel=label("concentration", shown), ylabel="solute")
    ax.set(xscale="log" if names else "linear", ylim=(len(names) - 0.4, -0.6))
