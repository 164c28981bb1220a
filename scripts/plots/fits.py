"""A fit against its data, and its uncertainty."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from porewise.data.display import NUMBER, PERCENT
from porewise.data.errors import InputError
from porewise.data.keys import measurement_display, words_for
from porewise.data.study.experiments import only_wavers
from porewise.flowsheets import Result
from porewise.flowsheets.results import tidy

from .style import COLOURS, bars, dots, label, numbers, plot, profile, style

MOST_SERIES = 14


def measured_kinds(result: Result) -> list[tuple[str, str]]:
    """Each measured quantity with its SI unit."""
    table = profile(result, "residuals")
    return list(dict.fromkeys(zip(table["quantity"], table["unit"])))


def _axis(result: Result, table: pd.DataFrame) -> tuple[str, list[str]]:
    """The column that the data run along, and the other conditions that vary."""
    varying = [
        name for name in table if ("." in name or name in ("time", *result["units"])) and table[name].nunique() > 1
    ]
    varying = [name for name in varying if not only_wavers(name, table[name].dropna())] or varying
    numeric = [name for name in varying if name == "time" or name in result["units"]]
    curves = result["profiles"].get("curves")
    x = next(iter(curves)) if curves else max(numeric, key=lambda name: table[name].nunique(), default="predicted")
    return x, [name for name in varying if name != x]


def _series_names(result: Result, table: pd.DataFrame, others: list[str]) -> pd.Series:
    def text(name: str, level: object) -> str:
        return tidy.display(result, name).text(level) if isinstance(level, float) else str(level)

    return table.apply(
        lambda row: ", ".join(text(n, row[n]) for n in ("solute", *others) if n in row and pd.notna(row[n])), axis=1
    )


@plot
def fitted_curve(result: Result, ax: Axes, kind: int = 0) -> None:
    """The data with the fitted curve and its 95 % band.

    Args:
        kind: Which of the measured quantities, counted from 0.

    Examples:
        >>> from porewise.flowsheets import fit
        >>> result = fit("pore_theory", "pore_theory_synthetic.csv")
        >>> fitted_curve(result).get_ylabel()
        'observed rejection (%)'
    """
    quantity, unit = measured_kinds(result)[kind]
    data, shown = profile(result, "residuals"), measurement_display(quantity, unit)
    x, others = _axis(result, data)
    curves = profile(result, "curves") if "curves" in result["profiles"] else data
    data, curves = (t[(t["quantity"] == quantity) & (t["unit"] == unit)] for t in (data, curves))
    along = shown if x == "predicted" else tidy.display(result, x)
    if _series_names(result, data, others).nunique() > MOST_SERIES:
        x, along, others = "predicted", shown, []
    names = _series_names(result, data, others)
    for index, name in enumerate(names.unique()):
        own = data[names == name]
        ax.plot(numbers(own[x], along), numbers(own["measured"], shown), label=name or "measured", **dots(index))
        if x != "predicted" and len(curves):
            curve = curves[_series_names(result, curves, others) == name].sort_values(x)
            at, ends = numbers(curve[x], along), (numbers(curve[end], shown) for end in ("lower_95", "upper_95"))
            ax.plot(at, numbers(curve["predicted"], shown), marker="_" if len(curve) == 1 else "", **style(index))
            ax.fill_between(at, *ends, color=style(index)["color"], alpha=0.2, linewidth=0)
    if x == "predicted":
        middle = float(numbers(data["predicted"], shown).mean())
        ax.axline((middle, middle), slope=1, color="0.3", linestyle=":", label="perfect fit")
    title = "Measured against predicted" if x == "predicted" else "Data, fitted curve and 95 % band"
    ax.set(title=title, xlabel=label(x, along), ylabel=label(quantity, shown))


@plot
def residuals(result: Result, ax: Axes, kind: int = 0) -> None:
    """Measured less predicted, for one quantity of a fit.

    Args:
        kind: Which of the measured quantities, counted from 0.

    Examples:
        >>> from porewise.flowsheets import fit
        >>> result = fit("pore_theory", "pore_theory_synthetic.csv")
        >>> residuals(result).get_ylabel()
        'measured less predicted (%)'
    """
    quantity, unit = measured_kinds(result)[kind]
    data, shown = profile(result, "residuals"), measurement_display(quantity, unit)
    x, _ = _axis(result, data)
    data = data[(data["quantity"] == quantity) & (data["unit"] == unit)]
    along, names = shown if x == "predicted" else tidy.display(result, x), _series_names(result, data, [])
    for index, name in enumerate(names.unique()):
        own = data[names == name]
        ax.plot(numbers(own[x], along), numbers(own["residual"], shown), label=name, **dots(index))
    ax.axhline(0, color="0.3", linewidth=1)
    ax.set(title=f"Residuals of {quantity.replace('_', ' ')}", xlabel=label(x, along))
    ax.set_ylabel(label("measured less predicted", shown))


@plot
def confidence_contour(result: Result, ax: Axes) -> None:
    """The sum of squares over two parameters, with their joint 95 % region. Needs ``fit(..., contour=True)``.

    Examples:
        >>> from porewise.flowsheets import fit
        >>> result = fit("pore_theory", "pore_theory_synthetic.csv", contour=True)
        >>> confidence_contour(result).get_ylabel()
        'thickness over porosity (um)'
    """
    table = profile(result, "contour")
    x, y = table.columns[:2]
    show_x, show_y = (tidy.display(result, key) for key in (x, y))
    misfit, confidence = (
        table.pivot(index=y, columns=x, values=name).astype(float) for name in ("sum_of_squares", "joint_confidence")
    )
    if not misfit.max(axis=None) > misfit.min(axis=None):
        raise InputError("The sum of squares is the same everywhere.")
    grid = numbers(misfit.columns, show_x), numbers(misfit.index, show_y)
    filled = ax.contourf(*grid, np.log10(misfit + 1e-3 * misfit.median(axis=None)), levels=14, cmap="cividis_r")
    ax.figure.colorbar(filled, ax=ax, label="log10 of the sum of squares (-)", location="bottom", aspect=40)
    if confidence.min(axis=None) < 0.95 < confidence.max(axis=None):
        edge = misfit.to_numpy()[confidence <= 0.95].max(), misfit.to_numpy()[confidence > 0.95].min()
        ax.contour(*grid, np.sqrt(misfit), levels=[np.sqrt(np.mean(edge))], colors=COLOURS[1], linewidths=2)
        ax.plot([], [], color=COLOURS[1], linewidth=2, label="95 % region")
    best = [shown.convert(result["parameters"][key]["value"]) for key, shown in ((x, show_x), (y, show_y))]
    ax.plot(*best, "k+", markersize=10, label="estimate", clip_on=False)
    ax.set(title="Confidence contour", xlabel=label(x, show_x), ylabel=label(y, show_y))


@plot
def ranking(result: Result, ax: Axes) -> None:
    """Each compared model's AICc above the best one's.

    Examples:
        >>> from porewise.flowsheets import fit
        >>> result = fit("pore_theory", "pore_theory_synthetic.csv")
        >>> ranking(result).get_ylabel()
        'model'
    """
    scores = {row["model"]: row["aicc"] for row in result["ranking"] if row["aicc"] is not None}
    bars(ax, {name: score - min(scores.values()) for name, score in scores.items()}, "AICc above the best", NUMBER)
    ax.set(title="Models, the best first", ylabel="model")


@plot
def prediction_bands(result: Result, ax: Axes) -> None:
    """The 95 % bands of the main results of ``predict``, relative to their values.

    Examples:
        >>> from porewise.flowsheets import fit, predict
        >>> result = predict(fit("pore_theory", "pore_theory_synthetic.csv"))
        >>> prediction_bands(result).get_ylabel()
        'result'
    """
    main = ("optimum", "objective", "flux", "pressure", "area", "duration", "cost", "observed_rejection", "yield")
    bands = {k: b for k, b in result["bands"].items() if k.split(".")[0] in main and b["std_error"] and b["value"]}
    for row, (key, band) in enumerate(bands.items()):
        size = 1.0 if key.startswith("observed_rejection") else abs(band["value"])  # A rejection can be near zero.
        ends = [(band[end] - band["value"]) / size for end in ("lower_95", "upper_95")]
        ax.plot(numbers(ends, PERCENT), [row, row], color=COLOURS[0], marker="|", linewidth=3, markersize=10)
    ax.set_yticks(range(len(bands)), list(map(words_for, bands)), parse_math=False)
    ax.axvline(0, color="0.3", linewidth=1)
    ax.invert_yaxis()
    ax.set(title="95 % bands", xlabel="from the central value (%; points for rejections)", ylabel="result")
