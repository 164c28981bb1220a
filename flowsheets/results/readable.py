"""A result as short tables, in words and in the units that engineers read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import Any

from porewise.data.cases.dotted_keys import columns_of, flatten
from porewise.data.display import CONCENTRATION, NUMBER, Display
from porewise.data.keys import measurement_display, record_of, words_for

from .catalogue import catalogue
from .columns import aligned, is_number, with_shared_decimals
from .decision import decision, is_plant, is_washed, product_names
from .tidy import BOOKKEEPING, LISTS, display, header, parameter_rows, point_columns, ranking_table

SHORT = 30
"""The most rows of a sweep or of a file that the short table shows."""

DECISION = "In short"

MOST_OUTPUTS = 6
FAR_FROM_SATURATION = -2.0

_SIDES = {"lower": "at least", "upper": "at most", "equal": "equal to"}

Results = Mapping[str, Any]


@dataclass(frozen=True)
class ShortTable:
    """Numbers share their decimals down a column; or, where each row has its own ``unit``, along the row."""

    title: str
    rows: Sequence[Mapping[str, Any]]
    left_out: int = 0

    @property
    def numeric(self) -> set[str]:
        return {name for row in self.rows for name, cell in row.items() if is_number(cell) or type(cell) is int}

    def columns(self) -> dict[str, list[str]]:
        """The columns as text. Those of numbers are padded to line up."""
        if any("unit" in row for row in self.rows):
            rows = [dict(zip(row, with_shared_decimals(list(row.values())))) for row in self.rows]
            texts = {name: [cell or "" for cell in cells] for name, cells in columns_of(rows).items()}
        else:
            texts = {name: with_shared_decimals(cells) for name, cells in columns_of(self.rows).items()}
        numeric = self.numeric
        return {name: aligned(cells) if name in numeric else cells for name, cells in texts.items() if any(cells)}

    @property
    def footer(self) -> str:
        return f"... and {self.left_out} more" if self.left_out > 0 else ""

    def text(self) -> str:
        columns = []
        for name, cells in self.columns().items():
            width, pad = max(map(len, [name, *cells])), str.rjust if name in self.numeric else str.ljust
            columns.append([pad(cell, width) for cell in (name, *cells)])
        return "\n".join(filter(None, [self.title, *("  ".join(row).rstrip() for row in zip(*columns)), self.footer]))

    def html(self) -> str:
        columns, numeric = self.columns(), self.numeric
        looks = [
            ' class="number" style="text-align: right"' if name in numeric else ' style="text-align: left"'
            for name in columns
        ]
        head = "".join(f"<th{look}>{escape(name)}</th>" for look, name in zip(looks, columns))
        rows = [
            "".join(f"<td{look}>{escape(cell)}</td>" for look, cell in zip(looks, row))
            for row in zip(*columns.values())
        ]
        body = "".join(f"<tr>{row}</tr>\n" for row in rows)
        footer = f"<p>{self.footer}</p>" if self.footer else ""
        top = f"<caption>{escape(self.title)}</caption>\n<thead><tr>{head}</tr></thead>"
        return f"<table>{top}\n<tbody>\n{body}</tbody></table>{footer}"


def _shown(part: Any, shown: Display = NUMBER, is_difference: bool = False) -> Any:
    if not is_number(part):
        return part
    number = float(part) * shown.factor if is_difference else shown.convert(float(part))
    return round(number, 8) if shown.unit == "%" else number  # Less is rounding.


def _cells(result: Results, row: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A row's cells under headers with their units."""
    shown = {key: display(result, prefix + key) for key, part in row.items() if not isinstance(part, Mapping)}
    return {header(_label(result, key), own.unit): _shown(row[key], own) for key, own in shown.items()}


def _label(result: Results, key: str) -> str:
    return f"goal: {words_for(result['goal'])}" if key == "objective" else words_for(key)


def _stream(name: str) -> str:
    return " ".join(name.rsplit("_", 1))


def _grid(result: Results, key: str, rows: Mapping[Any, Any]) -> ShortTable:
    """A table of tables, such as streams: one row for each."""
    label = "end of step" if key == "steps" else key[:-1]
    named = [
        {label: _stream(name) if key == "streams" else str(name)} | _cells(result, row, f"{key}.{name}.")
        for name, row in rows.items()
    ]
    return ShortTable(key.capitalize(), named)


def _by_key(result: Results, title: str, label: str, rows: Mapping[str, Mapping[str, Any]]) -> ShortTable:
    """Each row is in the unit of its key."""

    def cells(key: str, row: Mapping[str, Any]) -> dict[str, Any]:
        shown = display(result, key)
        numbers = {words_for(n): _shown(part, shown, n.endswith("std_error")) for n, part in row.items() if n != "note"}
        return {label: _label(result, key)} | numbers | {"unit": shown.unit, "note": row.get("note", "")}

    return ShortTable(title, [cells(key, row) for key, row in rows.items()])


def _optimum(result: Results) -> Iterator[ShortTable]:
    rows = {key: {"best": value} for key, value in result["optimum"].items()}
    for key, ends in result.get("near_best", {}).items():
        about = "about " if ends["is_estimate"] else ""
        rows[key] |= {f"within 1 %: from {about}".strip(): ends["lower"], "to": ends["upper"]}
    yield _by_key(result, "Optimum", "decision", rows)
    goal, limits = display(result, "objective"), []
    for key, limit in result.get("limits", {}).items():
        shown = display(result, key)
        step = "percentage point" if shown.unit == "%" else shown.unit or "unit"
        bound = f"{_SIDES[limit['side']]} {shown.text(limit['value'], 4)}"
        change = limit["multiplier"] * goal.factor / shown.factor
        limits.append(
            {"limit": f"{words_for(key)} {bound}", f"raising it changes the {words_for(result['goal'])} by": change}
            | {"unit": f"{goal.unit} per {step}".strip()}
        )
    yield ShortTable("What the binding limits cost", limits)
    layouts = [
        {"rank": rank, "stages": own["stage_count"]}
        | _cells(result, {"objective": own["objective"]})
        | {"connections": own["connections"] + (" (as drawn)" if own["is_drawn"] else "")}
        for rank, own in enumerate(result.get("layouts", []), 1)
    ]
    yield ShortTable("Layouts", layouts)


def _streams(result: Results, streams: Mapping[str, Any]) -> Iterator[ShortTable]:
    rows = {
        name: own | {"mass_flow": sum(own["mass_flow"].values())} if "mass_flow" in own else own
        for name, own in streams.items()
    }
    table = result.get("profiles", {}).get("streams", {})
    for name, pH in zip(table.get("stream", ()), table.get("pH", ())):
        rows |= {name: rows[name] | {"pH": pH}} if name in rows else {}
    yield _grid(result, "streams", rows)
    concentrations = [
        {"stream": _stream(name)} | {solute: _shown(c, CONCENTRATION) for solute, c in own["concentration"].items()}
        for name, own in streams.items()
        if "concentration" in own
    ]
    yield ShortTable(f"Concentrations ({CONCENTRATION.unit})", concentrations)


def _solution(result: Results) -> Iterator[ShortTable]:
    parts = {key: part for key, part in result.items() if key not in {*BOOKKEEPING, *LISTS, "goal", "optimum"}}
    outputs = result.get("process", {}).get("outputs", []) if result["kind"] != "fit" else []
    named = {key: part for key, part in flatten(parts) if key in outputs}
    parts = {key: part for key, part in parts.items() if not record_of(key).is_detail}
    parts = {key: part for key, part in parts.items() if not any(name.partition(".")[0] == key for name in outputs)}
    if is_washed(result):  # It would be mostly dilution.
        parts.pop("observed_rejection", None)
    single = named | {key: part for key, part in parts.items() if not isinstance(part, Mapping | list)}
    single |= dict(flatten(parts.pop("cost_breakdown", {}), "cost_breakdown"))
    if result.get("goal") in single:
        del single["objective"]
    if "sum_of_squares" in result:
        single["points"] = result["points"]
    yield _by_key(result, "Summary", "quantity", {key: {"value": part} for key, part in single.items()})
    yield from _streams(result, parts.pop("streams", {}))
    yield _grid(result, "stages", parts.pop("stages", {}))
    yield _grid(result, "steps", dict(enumerate(parts.pop("steps", []), 1)))
    minerals = {
        name: own for name, own in parts.pop("saturation_index", {}).items() if own and own > FAR_FROM_SATURATION
    }
    yield _grid(result, "minerals", {name: {"saturation_index": own} for name, own in minerals.items()})
    by_solute = {key: part for key, part in parts.items() if isinstance(part, Mapping)}
    names = dict.fromkeys(name for part in by_solute.values() for name in part)
    yield _grid(result, "solutes", {name: {key: own.get(name) for key, own in by_solute.items()} for name in names})


def _points(result: Results) -> ShortTable:
    points = result["points"]
    table = point_columns(points[:SHORT])
    headline: Sequence[str] = ("flux", "pressure", "area", "recovery", "duration", "cost", "gel_coverage", "objective")
    if "process" in result:
        headline = ("objective", *result["process"]["outputs"][:MOST_OUTPUTS], "cost")
    elif "product_yield" in table and product_names(result):
        headline = (*headline, "product_yield", "product_purity", "retentate_pH")
    repeated = ["objective"] if result.get("goal") in headline and result["goal"] in table else []
    repeated += [name.rpartition(".")[2] for name in table if name.startswith("optimum.") and name.count(".") == 2]
    extra = [name for name in table if (name.startswith("optimum.") or name in headline) and name not in repeated]
    per_solute = "purity." if "area" in table or "duration" in table else "observed_rejection."
    solutes = [name for name in table if name.startswith(per_solute)]
    inputs = list(points[0]["inputs"])
    columns = [
        *inputs,
        *(n for n in extra if f"operation.{n}" not in inputs),
        *solutes[: max(0, 6 - len(inputs) - len(extra))],
        "status",
    ]
    rows = [_cells(result, row) for row in table[list(dict.fromkeys(columns))].to_dict("records")]
    return ShortTable("Points", rows, len(points) - SHORT)


def _measurements(result: Results) -> Iterator[ShortTable]:
    table = result["table"]
    hidden = ["source"] if len(set(table["source"])) == 1 else []
    yield ShortTable(
        "Columns", [{words_for(k): v for k, v in own.items() if k not in hidden} for own in result["columns"]]
    )
    yield ShortTable("Derived", [{"what was worked out": words} for words in result["derived"]])
    shown = {name: display(result, name) for name in table if name not in hidden}
    rows = [
        {header(words_for(n), own.unit): _shown(table[n][row], own, n.endswith("_error")) for n, own in shown.items()}
        for row in range(min(len(table["row"]), SHORT))
    ]
    yield ShortTable("Measurements", rows, len(table["row"]) - SHORT)


def _misfit(result: Results) -> ShortTable:
    """How far the fit is from each kind of measurement, in that one's own unit."""
    table, rows = result.get("profiles", {}).get("residuals", {}), []
    kinds = list(zip(table.get("quantity", ()), table.get("unit", ())))
    for quantity, unit in dict.fromkeys(kinds):
        shown = display(result, quantity) if "process" in result else measurement_display(quantity, unit)
        sizes = [abs(own) * shown.factor for kind, own in zip(kinds, table["residual"]) if kind == (quantity, unit)]
        typical = math.sqrt(sum(size**2 for size in sizes) / len(sizes))
        rows.append({"measured": words_for(quantity), "typical miss": typical, "largest": max(sizes)})
        rows[-1]["unit"] = "points" if shown.unit == "%" else shown.unit
    return ShortTable("How closely it fits", rows)


def _sensitivity(result: Results) -> ShortTable:
    rows = [
        {"result": words_for(name)} | {f"% per % of {words_for(key)}": own["relative"] for key, own in slopes.items()}
        for name, slopes in result["sensitivity"].items()
        if not record_of(name).is_detail and any(abs(own["relative"] or 0) > 1e-9 for own in slopes.values())
    ]
    return ShortTable("Sensitivity", rows)


def _ranges(result: Results) -> ShortTable:
    values = dict(flatten({key: part for key, part in result.items() if key not in {*BOOKKEEPING, *LISTS}}))
    rows = {
        key: {"value": values[key], "from": ends["lower"], "to": ends["upper"]}
        for key, ends in result["rough"].items()
        if ends["upper"] - ends["lower"] > 1e-4 * (1.0 if display(result, key).unit == "%" else abs(ends["upper"]))
        and not key.startswith(("real_rejection", "stages.", "steps."))
    }
    return _by_key(result, f"Rough ranges, from {result['rests_on']['basis']}", "quantity", rows)


def _comparison(result: Results) -> ShortTable:
    def cell(key: str, numbers: Mapping[str, float]) -> str:
        value, lower, upper = (f"{_shown(numbers[n], display(result, key)):.3g}" for n in ("value", "lower", "upper"))
        return value if lower == upper else f"{value} ({lower} to {upper})"

    names = result["comparison"]["ranking"]
    rows = [
        {"quantity": header(_label(result, key), display(result, key).unit)}
        | {name: cell(key, by_name[name]) if name in by_name else "" for name in names}
        for key, by_name in result["comparison"]["results"].items()
        if not key.startswith("steps.")
    ]
    return ShortTable("Membranes side by side, with their rough ranges", rows)


def _tables(result: Results) -> Iterator[ShortTable]:
    if result["kind"] == "library":
        yield from (ShortTable(name.capitalize(), rows) for name, rows in catalogue(result).items())
        return
    if "comparison" in result:
        yield _comparison(result)
    if result["kind"] in ("sweep", "pareto"):
        yield _points(result)
        return
    if result["kind"] == "read":
        yield from _measurements(result)
    if is_plant(result):
        yield ShortTable(DECISION, [{"": heading, " ": line} for heading, line in decision(result)])
    if "parameters" in result:
        yield _by_key(result, "Parameters", "parameter", parameter_rows(result))
        yield _misfit(result)
    if "optimum" in result:
        yield from _optimum(result)
    if "experiments" in result:
        rows = [{"runs": len(list(same))} | _cells(result, own) for own, same in groupby(result["experiments"])]
        yield ShortTable("Experiments", rows)
        yield _by_key(result, "Errors to expect", "quantity", result["expected"])
    if "confidence" in result:
        rows = [{"requirement": words_for(key), "holds in (%)": 100 * own} for key, own in result["confidence"].items()]
        yield ShortTable(f"Confidence, from {result['safety']['samples']} samples", rows)
    if "bands" in result:
        bands = {k: band for k, band in result["bands"].items() if not record_of(k).is_detail and band["std_error"]}
        yield _by_key(result, "Bands", "quantity", bands)
    if "rough" in result:
        yield _ranges(result)
    yield from _solution(result)
    if "ranking" in result:
        yield ShortTable("Models", ranking_table(result).rename(columns=words_for).to_dict("records"))
    signs = [
        {"sign tried": sign, "sum of squares": own["sum_of_squares"]} | _cells(result, own["values"])
        for sign, own in result.get("charge_signs", {}).items()
    ]
    yield ShortTable("Signs of the charge", signs)
    if "sensitivity" in result:
        yield _sensitivity(result)
    yield ShortTable("Checks", [check | {"unit": check.get("unit", "")} for check in result.get("checks", [])])


def readable(result: Results) -> list[ShortTable]:
    return [table for table in _tables(result) if table.rows]
