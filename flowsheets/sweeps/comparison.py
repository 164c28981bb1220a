"""A sweep over the names of membranes, side by side, and whether their ranges allow a choice."""

from collections.abc import Mapping
from typing import Any

from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.specification import Specification
from porewise.data.keys import HIGH, quantity_of, record_of, words_for

from ..results.answer import listed
from ..results.decision import makes_water

DECIDING = ("objective", "cost_per_volume", "cost", "duration", "area", "flux")
"""The first of these that differs between the membranes ranks them. The cost per volume does so only for water."""

Numbers = dict[str, dict[str, float]]
"""For each membrane, the ``value`` of one result, with the ``lower`` and ``upper`` end of its range."""


def _side_by_side(solved: Mapping[str, Mapping[str, Any]]) -> dict[str, Numbers]:
    """The results that differ between the membranes, or that have a range."""
    values = {name: dict(flatten(result)) for name, result in solved.items()}
    keys = [key for key in DECIDING if all(own.get(key) is not None for own in values.values())]
    keys += [key for result in solved.values() for key in result.get("rough", ()) if "stages." not in key]
    keys += [key for own in values.values() for key in own if key.startswith("optimum.")]
    table = {}
    for key in dict.fromkeys(keys):
        own = {name: numbers[key] for name, numbers in values.items() if numbers.get(key) is not None}
        table[key] = {
            name: {"value": value, "lower": value, "upper": value} | solved[name].get("rough", {}).get(key, {})
            for name, value in own.items()
        }
    return {key: own for key, own in table.items() if _differs(own) and quantity_of(key) != "real_rejection"}


def _differs(numbers: Numbers) -> bool:
    ends = [end for own in numbers.values() for end in own.values()]
    return max(ends) - min(ends) > 1e-6 * max(map(abs, ends))


def with_comparison(content: dict[str, Any], case: Specification) -> dict[str, Any]:
    """The content of a sweep's result with ``comparison``, if a membrane's name is all that was varied."""
    keys = list(content["points"][0]["inputs"])
    if len(keys) != 1 or not keys[0].endswith("membrane.name"):
        return content
    solved = {point["inputs"][keys[0]]: point["result"] for point in content["points"] if point["result"]}
    results = _side_by_side(solved)
    results.pop(content.get("goal", ""), None)  # It is there as the objective.
    deciding = [key for key in DECIDING if key != "cost_per_volume" or makes_water(case.origin())]
    if len(solved) < 2 or (main := next((key for key in deciding if key in results), None)) is None:
        return content
    is_goal = main == "objective" and case.optimize is not None
    is_high = bool(case.optimize and case.optimize.maximize) if is_goal else record_of(main).better is HIGH
    best, *others = ranking = sorted(results[main], key=lambda name: results[main][name]["value"], reverse=is_high)
    lower, upper = (results[main][best][end] for end in ("lower", "upper"))
    rivals = [name for name in others if results[main][name]["lower"] < upper and results[main][name]["upper"] > lower]
    comparison = {"main": main, "is_better_high": is_high, "ranking": ranking, "overlapping": rivals}
    content["warnings"] += [f"{best}: {warning}" for warning in solved[best]["warnings"]]
    if rivals:
        words = words_for(content["goal"] if is_goal else main)
        content["warnings"].append(
            f"The ranges of the {words} overlap too much to choose between {listed([best, *rivals])}. Test them in "
            "your own liquid."
        )
    return content | {"comparison": comparison | {"results": results}}
