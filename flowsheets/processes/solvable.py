"""A case's flowsheet, as the tasks see it."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.specification import Specification
from porewise.data.display import PERCENT
from porewise.data.errors import InputError, suggestion
from porewise.data.keys import BY_MASS, quantity_of, record_of
from porewise.data.study.observables import Observable
from porewise.data.study.parameters import WIDEST_SPREAD
from porewise.models.modelling.settings import plausibility_limits
from porewise.models.physics.smooth import Scalar, share
from porewise.models.point.point import Category, Profiles, Summary
from porewise.models.solver.continuation.cold_start import Start
from porewise.models.solver.limits import Limit
from porewise.models.units.ratings.doubts import Doubt

from ..seam import Description, Matters
from .base import Flowsheet
from .description import describe
from .measurements import prediction

LEAST_BALANCE = 1e-7
NEAR_THE_DATA = 1.05


class CaseSolvable:
    """See ``Solvable`` for what each member gives."""

    ties: Any = ()

    def __init__(self, flowsheet: Flowsheet) -> None:
        self.flowsheet, self.case, self.model = flowsheet, flowsheet.case, flowsheet.model
        self.specification: Specification = flowsheet.case
        self.inputs: Mapping[str, Any] = flowsheet.variables

    @cached_property
    def _summary(self) -> Summary:
        return self.flowsheet.summary()

    def outputs(self) -> Summary:
        return self._summary

    def output(self, key: str, where: str) -> Scalar:
        """A key that is per solute stands for ``optimize.solutes`` together."""
        numbers = {name: leaf for name, leaf in flatten(self._summary) if not isinstance(leaf, Category)}
        if key in numbers:
            return numbers[key]
        by_solute = self._summary.get(key)
        if not isinstance(by_solute, Mapping) or not set(by_solute) >= set(self.flowsheet.feed.liquid.x):
            hint = suggestion(key, [*self._summary, *numbers])
            raise InputError(f"{where} names {key!r}, which is no numeric result of this case. {hint}")
        return self._of_group(key, by_solute, where)

    def _of_group(self, key: str, by_solute: Mapping[str, Scalar], where: str) -> Scalar:
        """Masses add up. Yields and rejections are those of the group's total mass."""
        case, feed = self.case, self.flowsheet.feed.liquid
        names = (case.optimize and case.optimize.solutes) or (case.costing and case.costing.product)
        if not names and len(feed.x) > 1 and key == "purity":
            example = f"{key}.{next(iter(feed.x))}"
            raise InputError(f'{where} names {key}, but of what? Give optimize.solutes, or write "{example}".')
        names = case.components.expand(names or feed.x, where)
        if record_of(key).adds is BY_MASS or len(names) == 1:
            return sum(by_solute[name] for name in names)
        return share(sum(feed.mass_fraction(n) * by_solute[n] for n in names), sum(map(feed.mass_fraction, names)))

    def measured(self, observable: Observable, where: str) -> Scalar:
        return prediction(self.flowsheet, self._summary, observable, where)

    def limits(self) -> Iterator[Limit]:
        for key, variable in self.inputs.items():
            if key in self.case.numbers():
                yield from plausibility_limits(key, variable, self.case.number(key))
        yield from self.flowsheet.limits()
        if self.case.fit and (highest := self.case.fit.highest_mass_fraction):
            yield from self._limits_of_the_data(highest)

    def _limits_of_the_data(self, highest: float) -> Iterator[Limit]:
        def describe(reached: float) -> str:
            return (
                f"The retentate reaches {PERCENT.text(reached)} solids, but the runs that this case was fitted to "
                f"ended at {PERCENT.text(highest)}. Beyond that, the flux is a forecast."
            )

        for key, solids in flatten(self._summary):
            if quantity_of(key) in ("retentate_mass_fraction", "product_mass_fraction"):
                yield Limit("solids beyond the data", solids, describe, upper=NEAR_THE_DATA * highest)

    def start(self) -> Start:
        return Start(self.flowsheet.guess, self.flowsheet.startables)

    def constraints(self, free: Collection[str]) -> list[Any]:
        """In a search, as in a case, a spread stays below its pore radius, and a balancing ion above zero."""
        rows = []
        if (ion := self.case.feed.balance_with) and any(key.startswith("feed.") for key in free):
            x = self.flowsheet.feed.liquid.x
            rows.append(share(x[ion], sum(x.values())) >= LEAST_BALANCE)
        rows += [row for unit in self.flowsheet.units for row in unit.inequalities()]
        return rows + spread_constraints(self.inputs, free)

    def equipment_loads(self) -> Mapping[str, Scalar]:
        prefixes = [f"process.stages.{name}" for name in getattr(self.case.process, "stages", ())] or ["process"]
        return {
            f"{prefix}.element.{limit.topic}": limit.value
            for prefix, unit in zip(prefixes, self.flowsheet.units)
            for limit in unit.equipment_limits()
        }

    def edges(self) -> Mapping[str, Scalar]:
        places = [f"stage {name}" for name in getattr(self.case.process, "stages", ())] or ["the module"]
        return {
            f"{place}, {words}": load
            for place, unit in zip(places, self.flowsheet.units)
            for words, load in unit.edges().items()
        }

    def doubts(self) -> list[Doubt]:
        return [doubt for _, rating in self.flowsheet.ratings for doubt in rating.doubts()]

    def describe(self, matters: Matters) -> Description:
        return describe(self.flowsheet, matters)

    def profiles(self) -> Profiles:
        return self.flowsheet.profiles()


def spread_constraints(variables: Mapping[str, Any], free: Collection[str]) -> list[Any]:
    """They keep the spread of the pores below their mean radius, where one of the two is among the ``free`` keys."""
    radii = sorted({key.removesuffix("_std") for key in free if key.endswith(("pore_radius", "pore_radius_std"))})
    pairs = [(key, f"{key}_std") for key in radii if {key, f"{key}_std"} <= variables.keys()]
    return [variables[spread] / variables[radius] <= WIDEST_SPREAD for radius, spread in pairs]
