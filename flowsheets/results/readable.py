"""A result as short tables of text, in the units that engineers read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from porewise.data.cases.dotted_keys import flatten
from porewise.data.display import NUMBER, Display

from .tidy import BOOKKEEPING, LISTS, display, header, parameter_rows, point_columns, ranking_table, sensitivity_table

# The short table leaves these to the files and to --json.
DETAILS = {
    "observed_rejection_by_mole", "wall_over_bulk", "mass_transfer_coefficient", "pores_over_thickness", "gel_margin",
    "stalled_share", "wall_activity_coefficient", "wall_volume_fraction", "mole_fraction", "activity",
}  # fmt: skip
SHORT = 30
"""The most rows of a sweep that the short table shows."""


def _text(part: Any, shown: Display = NUMBER, is_difference: bool = False) -> str:
    if not isinstance(part, float | np.floating):
        return "" if part is None else str(part)
    number = float(part) * shown.factor if is_difference else shown.convert(float(part))
    number = round(number, 8) if shown.unit == "%" else number  # Less is rounding.
    return "" if np.isnan(number) else f"{float(f'{number:.4g}') + 0.0:g}"


def _label(key: str) -> str:
    return key if "." in key else key.replace("_", " ")


def _grid(result: Mapping[str, Any], key: str, label: str, rows: Mapping[str, Any]) -> pd.DataFrame:
    """A table of tables, such as streams: one row for each."""

    def cells(name: str, row: Mapping[str, Any]) -> dict[str, str]:
        shown = {column: display(result, f"{key}.{name}.{column}") for column in row}
        return {
            header(_label(c), shown[c].unit): _text(part, shown[c])
            for c, part in row.items()
            if not isinstance(part, Mapping)
        }

    return pd.DataFrame([{label: name} | cells(str(name), row) for name, row in rows.items()]).fillna("")


def _short_solution(result: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    parts = {key: part for key, part in result.items() if key not in BOOKKEEPING | LISTS | DETAILS}
    single = {f"optimum.{key}": part for key, part in parts.pop("optimum", {}).items()}
    single |= {key: part for key, part in parts.items() if not isinstance(part, Mapping | list)}
    single |= dict(flatten(parts.pop("cost_breakdown", {}), "cost_breakdown"))
    if "sum_of_squares" in result:
        single["points"] = result["points"]
    rows = [
        (_label(key).replace("optimum.", "best "), _text(part, display(result, key)), display(result, key).unit)
        for key, part in single.items()
    ]
    found = {"summary": pd.DataFrame(rows, columns=["quantity", "value", "unit"])} if rows else {}
    if streams := parts.pop("streams", None):
        totals = {name: stream | {"mass_flow": sum(stream["mass_flow"].values())} for name, stream in streams.items()}
        found["streams"] = _grid(result, "streams", "stream", totals)
    if stages := parts.pop("stages", None):
        found["stages"] = _grid(result, "stages", "stage", stages)
    if steps := parts.pop("steps", None):
        found["steps"] = _grid(result, "steps", "step", {str(number): step for number, step in enumerate(steps, 1)})
    if by_solute := {key: part for key, part in parts.items() if isinstance(part, Mapping)}:
        names = dict.fromkeys(name for part in by_solute.values() for name in part)
        found["solutes"] = _grid(
            result, "solutes", "solute", {n: {k: p.get(n) for k, p in by_solute.items()} for n in names}
        )
    return found


def _short_points(result: Mapping[str, Any]) -> pd.DataFrame:
    points = result["points"]
    table = point_columns(points[:SHORT])
    headline = ("flux", "pressure", "area", "recovery", "duration", "cost", "gel_coverage", "objective")
    extra = [name for name in table if name.startswith("optimum.") or name in headline]
    per_solute = "purity." if "area" in table or "duration" in table else "observed_rejection."
    solutes = [name for name in table if name.startswith(per_solute)]
    inputs = list(points[0]["inputs"])
    columns = [
        *inputs,
        *(n for n in extra if f"operation.{n}" not in inputs),
        *solutes[: max(0, 6 - len(inputs) - len(extra))],
        "status",
    ]
    short = pd.DataFrame(
        {header(n, display(result, n).unit): [_text(x, display(result, n)) for x in table[n]] for n in columns}
    )
    if len(points) > SHORT:
        short.loc[len(short)] = [f"... {len(points) - SHORT} more"] + [""] * (len(columns) - 1)
    return short


def _short_rows(result: Mapping[str, Any], rows: Mapping[str, Mapping[str, Any]], label: str) -> pd.DataFrame:
    def cells(key: str, row: Mapping[str, Any]) -> dict[str, str]:
        shown = display(result, key)
        numbers = {_label(n): _text(part, shown, n == "std_error") for n, part in row.items() if n != "note"}
        return {label: key} | numbers | {"unit": shown.unit} | ({"note": row["note"]} if "note" in row else {})

    return pd.DataFrame([cells(key, row) for key, row in rows.items()])


def _short_signs(result: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for sign, found in result["charge_signs"].items():
        values = {header(k, display(result, k).unit): _text(v, display(result, k)) for k, v in found["values"].items()}
        rows.append({"sign tried": sign, "sum of squares": _text(found["sum_of_squares"])} | values)
    return pd.DataFrame(rows).fillna("")


def _short_measurements(result: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    table, columns = result["table"], pd.DataFrame(result["columns"]).fillna("").rename(columns=_label)
    hidden = ["source"] if len(set(table["source"])) == 1 else []
    short = pd.DataFrame(
        {
            header(_label(name), shown.unit): [_text(cell, shown, name.endswith("_error")) for cell in cells[:SHORT]]
            for name, cells in table.items()
            if name not in hidden and (shown := display(result, name))
        }
    )
    if (more := len(table["row"]) - SHORT) > 0:
        short.loc[len(short)] = [f"... {more} more"] + [""] * (len(short.columns) - 1)
    derived = {"derived": pd.DataFrame({"derived": result["derived"]})} if result["derived"] else {}
    return {"columns": columns.drop(columns=hidden), **derived, "measurements": short}


def readable(result: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Short tables of text."""
    found = _short_measurements(result) if result["kind"] == "read" else {}
    if "parameters" in result:
        found["parameters"] = _short_rows(result, parameter_rows(result), "parameter")
    if result["kind"] in ("sweep", "pareto"):
        return {"points": _short_points(result)}
    found |= _short_solution(result)
    if "ranking" in result:
        found["ranking"] = ranking_table(result).map(_text)
    if "charge_signs" in result:
        found["charge_signs"] = _short_signs(result)
    if "bands" in result:
        bands = {
            key: band
            for key, band in result["bands"].items()
            if key.split(".")[0] not in DETAILS and band["std_error"] > 0
        }
        found["bands"] = _short_rows(result, bands, "quantity")
    if "sensitivity" in result:
        relative = sensitivity_table(result).pivot(index="result", columns="input", values="relative")
        moved = [
            name
            for name in result["sensitivity"]
            if name.split(".")[0] not in DETAILS and relative.loc[name].abs().max() > 1e-9
        ]
        found["sensitivity"] = (
            relative.loc[moved]
            .rename(columns=lambda key: f"% per % of {key}")
            .rename_axis(columns=None)
            .reset_index()
            .map(_text)
        )
    if "checks" in result:
        found["checks"] = pd.DataFrame(result["checks"]).replace({"agrees": {True: "yes", False: "no"}}).map(_text)
    return found
