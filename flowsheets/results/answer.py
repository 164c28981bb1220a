"""A result's answer, in a sentence or two."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from porewise.data.cases.case import Case
from porewise.data.cases.dotted_keys import flatten
from porewise.data.display import PERCENT
from porewise.data.keys import words_for

from .catalogue import PARTS, entries_in
from .columns import with_shared_decimals
from .decision import cost_in_words, makes_water, safety_in_words
from .tidy import display, scalars

Results = Mapping[str, Any]

MOST_NAMED = 3
_HEADLINE = ("objective", "cost", "duration", "area", "flux", "pressure")


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}" if number == 1 else f"{number} {thing}s"


def _text(result: Results, key: str, value: float | None = None) -> str:
    shown, value = display(result, key), result[key] if value is None else value
    if shown.unit == "%" and 0.9995 < value < 1 - 1e-7:
        return shown.text(value, 6)
    return shown.text(round(value, 6) if shown.unit == "%" and abs(value) < 1e-6 else value)


def words_in(result: Results, key: str) -> str:
    return words_for(result["goal"] if key == "objective" else key)


def _by_solute(result: Results, key: str) -> str:
    values = {name: value for name, value in result[key].items() if value is not None}
    if len(values) <= MOST_NAMED:
        return "is " + listed(f"{_text(result, key, value)} for {name}" for name, value in values.items())
    least, most = (pick(values, key=lambda name: values[name]) for pick in (min, max))
    return f"runs from {_text(result, key, values[least])} for {least} to {_text(result, key, values[most])} for {most}"


def _simulation(result: Results) -> str:
    def text(key: str) -> str:
        return _text(result, key)

    if "process" in result:
        return _outputs(result)
    if "yield" not in result:
        when = f"After {text('duration')} at" if "duration" in result else "At"
        first = f"{when} {text('pressure')} the flux is {text('flux')}"
        first += f", from {text('initial_flux')} at the start" if "initial_flux" in result else ""
        first += f", of a limiting flux of {text('limiting_flux')}" if result.get("limiting_flux") else ""
        return f"{first}. The observed rejection {_by_solute(result, 'observed_rejection')}."
    if "duration" in result:
        first = f"The batch takes {text('duration')}, and ends at {text('volume')}"
        first += f" after {text('wash_volume')} of wash" if result["wash_volume"] else ""
    else:
        where = f" in {_count(len(result['stages']), 'stage')}" if "stages" in result else f" at {text('flux')}"
        first = f"A membrane area of {text('area')} permeates {text('recovery')} of the feed{where}"
    if (cost := cost_in_words(result)) and makes_water(result):
        return f"It costs {cost}. {first}."
    return f"{first}. {_product(result)}" + (f" The product costs {cost}." if cost else "")


def _main_outputs(result: Results) -> list[str]:
    """Of a process: its first outputs, or else each membrane's flux."""
    process = result["process"]
    fluxes = [f"stages.{name}.flux" for name, kind in process["units"].items() if kind.startswith("Membrane")]
    return process["outputs"] or fluxes


def _outputs(result: Results) -> str:
    values = scalars(result)
    keys = [key for key in dict.fromkeys([*_main_outputs(result), "cost"]) if values.get(key) is not None]
    parts = [f"the {words_for(key)} is {_text(result, key, values[key])}" for key in keys[:MOST_NAMED]]
    sentence = listed(parts or ["the process is solved"])
    return f"{sentence[0].upper()}{sentence[1:]}."


def _product(result: Results) -> str:
    """A retained protein is what a plant is there for."""
    solutes, is_retentate = Case.from_table(result["case"], "").feed_solutes(), "retentate_concentration" in result
    proteins = [name for name, solute in solutes.items() if solute.entry.is_protein]
    if not (proteins and is_retentate) or result["case"]["process"].get("product") == "permeate":
        return f"The yield {_by_solute(result, 'yield')}."
    if result.get("crude_protein"):
        protein, solids = (_text(result, key) for key in ("crude_protein", "total_solids"))
        return f"The retentate has {solids} solids, of which {protein} is crude protein."
    held = (f"{_text(result, 'concentration', result['retentate_concentration'][name])} of {name}" for name in proteins)
    acidity = f", at pH {result['retentate_pH']:.2f}" if result.get("retentate_pH") else ""
    return f"The retentate has {listed(held)}{acidity}."


def _goal_in_words(result: Results) -> str:
    is_cost = result["goal"] == ("cost_per_volume" if makes_water(result) else "cost")
    return (is_cost and cost_in_words(result)) or _text(result, "objective")


def _outline(result: Results) -> str:
    """Of many decisions, the feed's strength is the one that is named, beside what they add up to."""
    feed = result["optimum"].get("feed.mass_fraction")
    parts = [] if feed is None else [f"a feed of {_text(result, 'feed_mass_fraction', feed)}"]
    if result.get("area"):
        where = f" in {_count(len(result['stages']), 'stage')}" if "stages" in result else ""
        parts.append(f"{_text(result, 'area')} of membrane{where}")
    parts += (
        [f"a batch of {_text(result, 'duration')}"] if result.get("duration") and result["goal"] != "duration" else []
    )
    if not parts:
        parts = [f"the {words_for(key)} at {_text(result, key, own)}" for key, own in result["optimum"].items()]
    return f", with {listed(parts)}"


def _optimum(result: Results) -> str:
    optimum, goal, best = result["optimum"], words_for(result["goal"]), _text(result, "objective")
    extreme = "highest" if "maximize" in (result.get("case") or result["process"])["optimize"] else "lowest"
    if layouts := result.get("layouts"):
        first = f"The best layout found has {_count(layouts[0]['stage_count'], 'stage')}, and its {goal} is {best}."
        drawn = next((own["objective"] for own in layouts[1:] if own["is_drawn"]), None)
        first += "" if drawn is None else f" That of the drawn one is {_text(result, 'objective', drawn)}."
        return first + (" It is the drawn one." if layouts[0]["is_drawn"] else "")
    if len(optimum) > MOST_NAMED:
        return f"The {extreme} {goal} is {_goal_in_words(result)}{_outline(result)}."
    if len(optimum) > 1:
        others = {key: value for key, value in optimum.items() if words_for(key) != goal}
        values = listed(f"the {words_for(key)} at {_text(result, key, value)}" for key, value in others.items())
        return f"The {extreme} {goal} is {_goal_in_words(result)}, with {values}."
    ((key, value),) = optimum.items()
    name = "feed" if key == "feed.mass_fraction" else words_for(key)
    if name == goal:
        return f"The {extreme} {goal} that meets the requirements is {best}."
    bound = f" (the {side} bound of the search)" if (side := result["on_bound"].get(key)) else ""
    first = f"The best {name} is {_text(result, key, value)}{bound}, where the {goal} is {best}."
    if (near := result.get("near_best", {}).get(key)) is None:
        return first
    lower, upper = (_text(result, key, near[end]) for end in ("lower", "upper"))
    if lower == upper and result["limits"].keys() - optimum.keys():
        return f"{first} The requirements allow hardly any other value."
    return f"{first} From {lower} to {upper} it stays within 1 % of that."


def _with_error(result: Results, key: str, own: Mapping[str, Any]) -> str:
    if own["std_error"] is None:
        return f"the {words_for(key)} is not determined"
    shown = display(result, key)
    if own["interval"] and max(sides := [abs(end - own["value"]) for end in own["interval"]]) > 3 * min(sides):
        value, lower, upper = (_text(result, key, number) for number in (own["value"], *own["interval"]))
        return f"the {words_for(key)} is {value} (95 %: {lower} to {upper})"
    value, error = with_shared_decimals([shown.convert(own["value"]), own["std_error"] * shown.factor])
    return f"the {words_for(key)} is {value} +- {error} {shown.unit}".strip()


def _fit(result: Results) -> str:
    estimates, points = result["parameters"], _count(result["points"], "measurement")
    if len(estimates) <= MOST_NAMED:
        parts = (
            f"the {words_for(key)} is {_text(result, key, own['value'])}"
            if own["identifiable"] and own["std_error"] is None
            else _with_error(result, key, own)
            for key, own in estimates.items()
        )
        first = f"From {points}, {listed(parts)}."
    else:
        determined = sum(own["identifiable"] for own in estimates.values())
        first = f"The {points} determine {determined} of {len(estimates)} parameters."
    if ranking := result.get("ranking"):
        name = ranking[0]["model"]
        first += f" Of {len(ranking)} models, {name if name == 'this case' else repr(name)} ranks first."
    return first


def _plan(result: Results) -> str:
    expected, count = result["expected"], _count(len(result["experiments"]), "experiment")
    errors = {key: own for key, own in expected.items() if own["std_error"] is not None}
    if (aim := result["case"]["plan"].get("criterion")) in errors:
        errors = {aim: errors[aim]}
    if len(errors) > MOST_NAMED:
        first = f"With {count}, {len(errors)} of {len(expected)} quantities will be determined."
    elif errors:
        parts = []
        for key, own in errors.items():
            shown = display(result, key)._replace(offset=0.0)
            parts.append(f"{shown.text(own['std_error'], 2)} in the {words_for(key)}")
        first = f"With {count}, expect a standard error of {listed(parts)}."
    else:
        return f"With {count}, no parameter will be determined."
    lacking = [words_for(key) for key, own in expected.items() if own["std_error"] is None]
    return f"{first} Undetermined: {listed(lacking)}." if lacking else first


def headline(result: Results, available: Mapping[str, Any], inputs: Iterable[str] = ()) -> list[str]:
    """The keys among those ``available`` that a sweep or a prediction is most likely about."""
    names = [key for key in available if key.startswith("optimum.")][:2]
    if "process" in result:
        keys = dict.fromkeys(["objective", *_main_outputs(result), "cost"])
        return names + [key for key in keys if key in available and key not in inputs][:2]
    inputs, case = list(inputs), result["case"]
    given = {key.rpartition(".")[2] for key in inputs if key.count(".") == 1}
    given |= {*case.get("operation", ()), *case.get("process", ())}
    if "operation.flux" in inputs:
        given.discard("pressure")
    if "operation.pressure" in inputs:
        given.discard("flux")
    return names + [key for key in _HEADLINE if key in available and key not in given][:2]


def _prediction(result: Results) -> str:
    bands = {key: band for key, band in result["bands"].items() if band["std_error"] > 0}
    first = _optimum(result) if "optimum" in result else _simulation(result)
    if not bands:
        return first
    key = next(iter([*headline(result, bands), *bands]))
    lower, upper = (_text(result, key, bands[key][end]) for end in ("lower_95", "upper_95"))
    errors = result.get("errors_of", "the fit's")
    return f"{first} With {errors} errors, the {words_in(result, key)} lies between {lower} and {upper} (95 %)."


def _span(result: Results, key: str, ends: Mapping[str, float]) -> str:
    return f"{_text(result, key, ends['lower'])} to {_text(result, key, ends['upper'])}"


def _comparison(result: Results) -> str:
    comparison = result["comparison"]
    key, best, rivals = comparison["main"], comparison["ranking"][0], comparison["overlapping"]
    own, extreme = comparison["results"][key][best], "highest" if comparison["is_better_high"] else "lowest"
    solved = " that have a solution" if len(comparison["ranking"]) < len(result["points"]) else ""
    first = f"Of {len(comparison['ranking'])} membranes{solved}, {best} has the {extreme} {words_in(result, key)}: "
    first += _text(result, key, own["value"])
    first += f", or roughly {_span(result, key, own)}." if own["lower"] < own["upper"] else "."
    overlap = f"Its range overlaps that of {listed(rivals or [''])}, so test them before you choose."
    return f"{first} {overlap}" if rivals else f"{first} No other membrane's range reaches that."


def _sweep(result: Results) -> str:
    if "comparison" in result:
        return _comparison(result)
    points, values, key = result["points"], list[Any](), ""
    for point in points:
        if point_result := point["result"]:
            key = key or next(iter(headline(result, scalars(point_result), point["inputs"])), "flux")
            top = key.partition(".")[0]
            values.append(dict(flatten(point_result.get(top), top)).get(key))
    first = f"{len(values)} of {_count(len(points), 'point')} solved."
    if not (values := [value for value in values if value is not None]):
        return first
    name = words_in(result, key)
    return f"{first} The {name} runs from {_text(result, key, min(values))} to {_text(result, key, max(values))}."


def _front(result: Results) -> str:
    first, last = (result["points"][place]["inputs"] for place in (-1, 0))
    ways = []
    for key in first:
        shown = display(result, key)
        ways.append(f"the {words_for(key)} goes from {shown.text(first[key], 4)} to {shown.text(last[key], 4)}")
    return f"Along the front, {' as '.join(ways)}."


def _properties(result: Results) -> str:
    parts = [
        f"{article} {words_for(key)} of {_text(result, key)}"
        for article, key in (("a", "density"), ("a", "viscosity"), ("an", "osmotic_pressure"))
    ]
    return f"At {PERCENT.text(result['feed_mass_fraction'])} by mass, the feed has {listed(parts)}."


def _reading(result: Results) -> str:
    names = [
        words_for(name)
        for name in result["table"]
        if name not in ("source", "row") and not name.endswith(("_error", "_unit"))
    ]
    return f"The data give {_count(len(result['table']['row']), 'row')} of {listed(names or ['nothing'])}."


def _library(result: Results) -> str:
    if len(entries := entries_in(result)) > 1:
        return f"The library has {listed(_count(len(result[part]), part[:-1]) for part in PARTS)}."
    ((part, name, entry),) = entries
    return f"{name} is a {part[:-1]} of the library: {entry['about']}."


_BY_KIND: dict[str, Callable[[Results], str]] = {
    "simulate": _simulation,
    "optimize": _optimum,
    "pareto": _front,
    "fit": _fit,
    "plan": _plan,
    "predict": _prediction,
    "sweep": _sweep,
    "properties": _properties,
    "read": _reading,
    "library": _library,
    "reproduce": lambda result: (
        f"Of the papers' {len(result['checks'])} numbers, {sum(check['agrees'] for check in result['checks'])} agree."
    ),
    "doctor": lambda _: "The test solve succeeded: this installation works.",
}


def _with_range(result: Results, sentences: str) -> str:
    """The first sentence says what the result rests on, and the last which experiment would narrow its range most."""
    rests_on = result["rests_on"]
    key, ends = rests_on["main"], result["rough"][rests_on["main"]]
    design = "with this design, " if "optimum" in result else ""
    central = "" if (value := scalars(result).get(key)) is None else f"is about {_text(result, key, value)}, but "
    return (
        f"This is a rough answer from {rests_on['basis']}: {design}the {words_in(result, key)} {central}may be "
        f"anywhere from {_span(result, key, ends)}. {sentences}{_at_risk(result)} To narrow the range most, "
        f"{rests_on['experiment']}."
    )


def _at_risk(result: Results) -> str:
    """The requirements that bind an optimum are met only by the most likely membrane."""
    ranges = {key: result["rough"].get(key) for key in result.get("limits", ()) if key not in result["optimum"]}
    spans = [
        f"the {words_for(key)} may be {_span(result, key, ends)}"
        for key, ends in ranges.items()
        if ends and ends["lower"] < ends["upper"]
    ]
    return f" A real membrane may miss the requirements: {listed(spans[:MOST_NAMED])}." if spans else ""


def answer(result: Results) -> str:
    sentences = _BY_KIND[result["kind"]](result) + (f" {safety_in_words(result)}" if "safety" in result else "")
    return _with_range(result, sentences) if "rests_on" in result else sentences
