"""A plant's result as a decision: what was chosen, what it costs and makes, and how far that can be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any

from porewise.data.cases.case import Case
from porewise.data.display import PERCENT
from porewise.data.keys import words_for

from .tidy import display

Results = Mapping[str, Any]

MOST_COSTS = 3
MOST_CHOICES = 12


def is_plant(result: Results) -> bool:
    return "product_yield" in result


def product_names(result: Results) -> list[str]:
    if "case" in result:
        return Case.from_table(result["case"], "").product_solutes()[0] or []
    process = result.get("process", {})
    return process.get("costing", {}).get("product") or process.get("optimize", {}).get("solutes") or []


def makes_water(result: Results) -> bool:
    """Whether the product is a permeate, and no solute in it is named as what counts."""
    return result.get("case", {}).get("process", {}).get("product") == "permeate" and not product_names(result)


def is_washed(result: Results) -> bool:
    return bool(result.get("water_use"))


def shown(result: Results, key: str, value: float | None = None) -> str:
    return display(result, key).text(result[key] if value is None else value)


def cost_in_words(result: Results) -> str | None:
    """With what it is for each of."""
    if makes_water(result) and result.get("cost_per_volume") is not None:
        return f"{shown(result, 'cost_per_volume')} of permeate"
    if result.get("cost") is None:
        return None
    return f"{shown(result, 'cost')} of {_product_in_words(result)}"


def _product_in_words(result: Results) -> str:
    names = product_names(result)
    return " + ".join(names) if 0 < len(names) <= 5 else "product" if names else "solids"


def safety_in_words(result: Results) -> str:
    safety, goal = result["safety"], words_for(result["goal"])
    nominal = safety["nominal_objective"]
    share, before = PERCENT.text(safety["price"] / (abs(nominal) or 1.0), 2), shown(result, "objective", nominal)
    price = f" That safety changes the {goal} by {share}, from {before}."
    return (
        f"Given {safety['errors_of']} errors, each requirement holds in at least "
        f"{100 * min(result['confidence'].values()):.0f} % of the samples.{price}"
    )


def _trust(result: Results) -> str:
    count = len(result.get("warnings", ()))
    warnings = f" Read the {'warning' if count == 1 else f'{count} warnings'}." if count else ""
    if "safety" in result:
        return safety_in_words(result) + warnings
    if "bands" in result:
        return f"The bands below carry {result['errors_of']} errors.{warnings}"
    if "rests_on" in result:
        return f"It is rough, since it rests on {result['rests_on']['basis']}.{warnings}"
    on_limit = any(key not in result["optimum"] for key in result.get("limits", ()))
    edge = " It sits exactly on a requirement, so about half of such plants would miss that." if on_limit else ""
    return f"The membrane's and the solutes' constants are taken as exact.{edge}{warnings}"


def _product(result: Results) -> str:
    if makes_water(result):
        return f"The permeate, with {shown(result, 'product_mass_fraction')} of solutes"
    parts = [f"{shown(result, 'product_purity')} pure"] if product_names(result) else []
    parts += [f"{shown(result, 'crude_protein')} crude protein on dry matter"] if result.get("crude_protein") else []
    parts += [
        f"at {shown(result, 'product_mass_fraction')} solids",
        f"with a yield of {shown(result, 'product_yield')}",
    ]
    return f"{shown(result, 'annual_product')} of {_product_in_words(result)}, " + ", ".join(parts)


def decision(result: Results) -> Iterator[tuple[str, str]]:
    """Each line with its heading."""
    chosen = [f"{words_for(key)} {shown(result, key, value)}" for key, value in result.get("optimum", {}).items()]
    if chosen:
        yield "Chosen", "; ".join(chosen[:MOST_CHOICES]) + "; and more below" * (len(chosen) > MOST_CHOICES)
    sizes = [
        f"{shown(result, key)} {words}"
        for key, words in (
            ("area", "of membrane"),
            ("duration", "for a batch"),
            ("power", "of pumps"),
            ("capital_cost", "installed"),
        )
        if result.get(key)
    ]
    if sizes:
        yield "Plant", ", ".join(sizes)
    if cost := cost_in_words(result):
        yield "Cost", cost
    if None not in (result["annual_product"], result["product_mass_fraction"]):
        yield "Product", _product(result)
    if is_washed(result) and not makes_water(result):
        yield "Water", f"{result['water_use']:.3g} kg of wash for each kg of product"
    costs = sorted(((own, cause) for cause, own in result.get("cost_breakdown", {}).items() if own), reverse=True)
    if costs and result["cost"]:
        yield (
            "Largest costs",
            ", ".join(
                f"{cause.replace('_', ' ')} {100 * own / result['cost']:.0f} %" for own, cause in costs[:MOST_COSTS]
            ),
        )
    yield "Trust", _trust(result)
