"""A flowsheet that was built by hand, as the tasks see it."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from pyomo.environ import Constraint, Var, value

from porewise.data.cases.dotted_keys import flatten, put
from porewise.data.cases.specification import Specification
from porewise.data.errors import InputError, NoSolutionError, suggestion
from porewise.data.study.observables import Observable
from porewise.models.physics.smooth import Scalar
from porewise.models.point.point import Category, Profiles, Summary
from porewise.models.properties.package import SolutionPropertiesData
from porewise.models.properties.retentate import retentate_limits
from porewise.models.solver.compiler.components import refuse_unsupported
from porewise.models.solver.continuation.cold_start import Start
from porewise.models.solver.limits import Limit
from porewise.models.units.base import MembraneUnitData, highest_saturation
from porewise.models.units.cell.unit import MembraneCellData
from porewise.models.units.costing import MembraneCostingData
from porewise.models.units.network import Network, name_of
from porewise.models.units.product import ProductStream
from porewise.models.units.ratings.doubts import Doubt

from ..processes.description import about_units, citations_of
from ..processes.solvable import spread_constraints
from ..seam import Description, Matters, build
from .guessing import Guesser
from .layout import solution_row, stream_summary, streams_of
from .process import Process

STACKED = ("module", "batch", "time")
"""The profiles that several units share, with a column ``stage``."""


class ProcessSolvable:
    """See ``Solvable`` for what each member gives."""

    def __init__(self, process: Process) -> None:
        process.check_runnable()
        refuse_unsupported(process.model)
        self.specification: Specification = process
        self.model, self._network = process.model, Network(process.model)
        self._process, self._guesser = process, Guesser(self._network)
        self._membranes = {
            name_of(unit, self._network.root): unit
            for unit in self._network.units
            if isinstance(unit, MembraneUnitData)
        }
        self.inputs: Any = {}
        self.ties: Any = []
        for key, number in process.numbers().items():
            self._add_input(key, float(number))

    def _add_input(self, key: str, number: float) -> None:
        """A lone variable in SI units is its own input. Others follow a variable that stands outside the model."""
        given = self._process.inputs[key]
        given.set(number)
        if len(given.variables) == 1 and given.variables[0][1] == 1:
            self.inputs[key] = given.variables[0][0]
            return
        self.inputs[key] = leader = Var(name=key)
        leader.construct()
        leader.fix(number)
        self.ties += [(variable, leader / factor) for variable, factor in given.variables]

    def _blocks(self, kind: type) -> list[Any]:
        blocks = self.model.block_data_objects(active=True)
        return [block for block in blocks if isinstance(block, kind) and self._network.holds(block)]

    @cached_property
    def _costing(self) -> MembraneCostingData | None:
        return next((block for block in self._blocks(MembraneCostingData) if hasattr(block, "breakdown")), None)

    @cached_property
    def _product(self) -> ProductStream | None:
        if self._process.product is None:
            return self._costing and self._costing.product_stream
        return ProductStream(
            self._network, self._process.product, self._costing and self._costing.settings.table.product
        )

    @cached_property
    def _summary(self) -> Summary:
        own: Summary = {}
        for key, output in self._process.outputs.items():
            put(own, key, output.value)
        availability = self._costing.availability if self._costing else 1.0
        usual = self._product.summary() | self._product.balance().summary(availability) if self._product else {}
        usual |= self._costing.summary() if self._costing else {}
        usual |= highest_saturation(self._membranes.values())
        usual["stages"] = {name: _with_ratings(unit) for name, unit in self._membranes.items()}
        usual["streams"] = {stream.name: stream_summary(stream.port) for stream in streams_of(self._network)}
        return own | {key: part for key, part in usual.items() if key not in own and any(True for _ in flatten(part))}

    def outputs(self) -> Summary:
        return self._summary

    def output(self, key: str, where: str) -> Scalar:
        """An input is a result too. A yield or a purity is that of ``optimize.solutes``, or of the product's."""
        numbers = self.inputs | {name: leaf for name, leaf in flatten(self._summary) if not isinstance(leaf, Category)}
        task, product = self._process.optimize, self._product
        if key in numbers:
            return numbers[key]
        if product and key in ("yield", "purity") and key not in self._process.outputs:
            if task and task.solutes:
                product = ProductStream(self._network, product.port, task.solutes)
            if key == "purity" and len(product.solutes) == len(self._summary[key]) > 1:
                raise InputError(f'{where} names purity, but of what? Give optimize.solutes, or write "purity.NAME".')
            return product.of_product()[key]
        raise InputError(f"{where} names {key!r}, which is no output of this process. {suggestion(key, numbers)}")

    def measured(self, observable: Observable, where: str) -> Scalar:
        return self.output(observable.quantity, f"{where}: a column")

    def limits(self) -> Iterator[Limit]:
        """The model's own inequalities hold in an optimum. Elsewhere one that is broken gets a warning."""
        for row in self.model.component_data_objects(Constraint, active=True):
            if not row.equality:
                yield from _limits_of(row)
        for unit in self._membranes.values():
            if not isinstance(unit, MembraneCellData):
                yield from retentate_limits(unit.points[-1].bulk, [unit.points[-1].bulk])

    def _follow_inputs(self) -> None:
        for variable, tie in self.ties:
            variable.set_value(value(tie), skip_validation=True)

    def _guess(self, is_easy: bool) -> None:
        self._follow_inputs()
        self._guesser.guess(is_easy)

    def start(self) -> Start:
        parts = [part for unit in self._network.units for part in getattr(unit, "startables", ())]
        others = (self._follow_inputs, partial(self._guess, False), self._name_the_cause)
        return Start(partial(self._guess, True), parts, others)

    def _name_the_cause(self) -> None:
        for name in self._guesser.unpressurized:
            raise NoSolutionError(
                f"No solution was found. {name} has no more pressure at its inlet than in its permeate. Both are "
                "absolute, so it needs a pump."
            )

    def constraints(self, free: Collection[str]) -> list[Any]:
        moved = {id(variable) for key in free for variable, _ in self._process.inputs[key].variables}
        tables = {id(table := unit.settings["membrane"]): table.variables for unit in self._membranes.values()}
        return [
            row
            for variables in tables.values()
            for row in spread_constraints(variables, [key for key, own in variables.items() if id(own) in moved])
        ] + [row for unit in self._membranes.values() for row in unit.inequalities()]

    def equipment_loads(self) -> Mapping[str, Scalar]:
        return {
            f"stages.{name}.element.{limit.topic}": limit.value
            for name, unit in self._membranes.items()
            for limit in unit.equipment_limits()
        }

    def edges(self) -> Mapping[str, Scalar]:
        return {
            f"{name}, {words}": load for name, unit in self._membranes.items() for words, load in unit.edges().items()
        }

    def doubts(self) -> list[Doubt]:
        return [doubt for unit in self._membranes.values() for rating in unit.ratings for doubt in rating.doubts()]

    def describe(self, matters: Matters) -> Description:
        membranes, outputs = list(self._membranes.values()), self._process.outputs
        is_used = matters(list(self.inputs.values()))
        warnings = about_units(membranes) + [w for unit in membranes for r in unit.ratings for w in r.warnings()]
        warnings += self._costing.warnings() if self._costing else []
        if idle := ", ".join(key for key, used in zip(self.inputs, is_used) if not used):
            warnings.append(f"{idle}: no equation and no output depends on it.")
        if unitless := ", ".join(key for key, output in outputs.items() if not output.is_consistent):
            warnings.append(f"{unitless}: its terms have different units, so it is given as a plain number.")
        return Description(citations_of(membranes, self._blocks(SolutionPropertiesData)), warnings)

    def profiles(self) -> Profiles:
        """A unit's other tables stand under their own names, or under the unit's too if several have them."""
        by_unit, tables = {name: unit.profiles() for name, unit in self._membranes.items()}, Profiles()
        for name, own in by_unit.items():
            for table, rows in own.items():
                if table in STACKED:
                    tables[table] = tables.get(table, []) + [{"stage": name} | row for row in rows]
                else:
                    is_shared = sum(table in other for other in by_unit.values()) > 1
                    tables[f"{name}.{table}" if is_shared else table] = rows
        rows = [self._stream_row(stream.name, stream.port) for stream in streams_of(self._network)]
        return tables | ({"streams": rows} if rows else {})

    def _stream_row(self, name: str, port: Any) -> dict[str, Any]:
        summary = dict(self._summary["streams"][name])
        if "mass_flow" in summary:
            summary["mass_flow"] = sum(summary["mass_flow"].values())
        return {"stream": name} | dict(flatten(summary)) | solution_row(port)


def _with_ratings(unit: MembraneUnitData) -> Summary:
    return unit.summary() | {key: part for rating in unit.ratings for key, part in rating.summary().items()}


def _limits_of(inequality: Any) -> Iterator[Limit]:
    lower, body, upper = inequality.to_bounded_expression()
    message = f"The model's constraint {inequality.name} does not hold."
    for sign, end in ((-1, lower), (1, upper)):
        if end is not None:
            slack = 1e-6 * (abs(value(end)) or 1.0)
            yield Limit(inequality.name, sign * (body - end), lambda _: message, upper=slack)


@build.register
def _build_process(process: Process) -> ProcessSolvable:
    return ProcessSolvable(process)
