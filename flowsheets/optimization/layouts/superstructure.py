"""Some stages, each of whose outlets may go anywhere in any shares, as one NLP."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo.environ import Block, Constraint, Var, value

from porewise.data.cases.case import Case
from porewise.data.cases.schema.process import PRODUCTS, Stage
from porewise.data.display import PERCENT
from porewise.data.errors import InputError, NoSolutionError
from porewise.models.physics.smooth import Scalar
from porewise.models.solver.compiler.definitions import add_definition
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.continuation.cold_start import ContinuationParameter, Startable
from porewise.models.solver.continuation.compiled import Bounds
from porewise.models.solver.limits import Limit
from porewise.models.solver.optimization.optimum import Search, SearchStopped
from porewise.models.units.module.unit import EASY_RECOVERY

from ...processes import make_flowsheet
from ...processes.cascade import CascadeFlowsheet
from ...processes.solvable import CaseSolvable
from ...seam import Solvable
from ..optimizer import Optimizer
from .routes import Outlet, Routes
from .space import CUTS, SIZES, Design, LayoutSpace, size_key

SHUT = 1e-6
"""The weight of a way that is not taken. Every stage keeps a little inflow, and so a solution."""

FIRST_CUT = 0.3


def _weight_key(outlet: Outlet, place: str) -> str:
    return f"process.stages.{outlet[0]}.{outlet[1]}.{place}"


@dataclass
class _Cut:
    """Has a cold start bring in a stage's cut, as it would a recovery."""

    variable: Var
    uses_ipopt_only: bool = False
    ramp: Any = field(default_factory=dict)
    detours = ()

    def continuation_parameters(self) -> list[ContinuationParameter]:
        return [ContinuationParameter(self.variable, EASY_RECOVERY, PERCENT, 1)]

    def limits(self) -> Iterable[Limit]:
        return ()


class SuperstructureFlowsheet(CascadeFlowsheet):
    """A split fraction is its way's weight over those of its outlet.

    A stage is sized by its cut: the share of its inflow that permeates. That has a solution whatever flows in.
    """

    def _build(self) -> None:
        self.ways: dict[Outlet, list[str]] = {}
        self._cuts: list[_Cut] = []
        super()._build()

    def _add_stage(self, block: Block, stage: Stage, prefix: str) -> None:
        super()._add_stage(block, stage, prefix)
        if stage.element is None:
            block.cut = Var(initialize=FIRST_CUT, doc="Permeate over all inflow, by mass")
            block.cut.fix()
            self.variables[f"{prefix}.recovery"].unfix()
            self.variables[f"{prefix}.recovery"] = block.cut
            block.sizing = Constraint(expr=block.module.permeated == block.cut)
            self._cuts.append(_Cut(block.cut))

    def _route(self, block: Block, outlet: str) -> None:
        name = block.index()
        places = [place for place in (*self.process.stages, *PRODUCTS) if (place, outlet) != (name, "permeate")]
        self.ways[name, outlet], ports = places, [f"way_{number}" for number in range(len(places))]
        splitter = self._add_splitter(block, outlet, ports)
        splitter.weight = Var(ports, initialize=1.0)
        splitter.weight.fix()
        total = sum(splitter.weight.values())
        splitter.sum_split_frac.deactivate()
        fractions, weights = splitter.split_fraction, splitter.weight
        add_definition(splitter, "weighting", ports, lambda port: (fractions[0, port], weights[port] / total))
        for place, port in zip(places, ports):
            self.variables[_weight_key((name, outlet), place)] = splitter.weight[port]
            self._arriving[place].append(splitter.component(port))

    def _shares(self, name: str, outlet: str) -> Iterable[tuple[str, float]]:
        weights = {
            place: value(self.variables[_weight_key((name, outlet), place)]) for place in self.ways[name, outlet]
        }
        return [(place, weight / sum(weights.values())) for place, weight in weights.items()]

    @property
    def startables(self) -> list[Startable]:
        return [*super().startables, *self._cuts]


class Superstructure(Optimizer):
    """Its case varies each stage's recovery, which here stands for the cut."""

    def __init__(self, space: LayoutSpace, names: Sequence[str]) -> None:
        self._space, self._names, self._held = space, names, set[str]()
        super().__init__(space.superstructure(names))

    def _solvable(self) -> CaseSolvable:
        assert isinstance(self.case, Case)
        flowsheet = make_flowsheet(self.case, kind=SuperstructureFlowsheet)
        assert isinstance(flowsheet, SuperstructureFlowsheet)
        self._ways = flowsheet.ways
        self.bounds |= dict.fromkeys(self._weights(None), (SHUT, 1.0))
        return CaseSolvable(flowsheet)

    def _weights(self, routes: Routes | None) -> dict[str, float]:
        shares = routes.shares if routes else {}
        return {
            _weight_key(outlet, place): max(shares.get(outlet, {}).get(place, 0.0), SHUT)
            for outlet, places in self._ways.items()
            for place in places
        }

    def _edges_of(self, solvable: Solvable) -> Mapping[str, Scalar]:
        """Its stages may be all but empty, and its searches are rough."""
        return {}

    def _search(self, rows: Bounds, is_enough: Callable[[Vector], bool] | None, is_rough: bool = True) -> Search:
        free = {slot: ends for slot, (key, ends) in zip(self.slots, self.bounds.items()) if key not in self._held}
        return Search(self.simulation.compiled, free, rows, is_enough, is_rough)

    def _start(self, design: Design) -> Vector:
        """A solution at the design's numbers, or else with less permeating."""
        values = {key: design.values.get(key, number) for key, number in self.start.items()}
        cuts = {
            size_key(name, "recovery"): design.values.get(size_key(name, "cut"), FIRST_CUT)
            for name in filter(self._space.has_cut, self._names)
        }
        failures: list[Exception] = []
        for numbers, share in ((values, 1.0), (values, 0.3), (self.gentle_corner(), 0.1)):
            smaller = {key: min(max(share * cut, CUTS[0]), CUTS[1]) for key, cut in cuts.items()}
            try:
                return self.simulation.cold(numbers | smaller | self._weights(design.routes))
            except (NoSolutionError, InputError) as error:
                failures.append(error)
        raise failures[0]

    def sized(self, design: Design) -> tuple[Design, float]:
        """The optimum with only the design's own ways open, and its goal."""
        self._held = {key for key, weight in self._weights(design.routes).items() if weight in (SHUT, 1.0)}
        z = self._optimum_from(design)
        return self._design(z), self.values(z)[self.task.goal]

    def rerouted(self, design: Design) -> Design:
        """The optimum with every way open. Where the search stops short, its connections are still worth a try."""
        blends = [(outlet, to) for outlet in self._ways for to in PRODUCTS if to != outlet[1]]
        self._held = set() if self._space.may_blend else {_weight_key(outlet, to) for outlet, to in blends}
        try:
            return self._design(self._optimum_from(design))
        except SearchStopped as stop:
            if stop.z is None:
                raise
            return self._design(stop.z)

    def _optimum_from(self, design: Design) -> Vector:
        z = self.meeting(self._start(design), self.required)
        return self.farthest(z, self.task.goal, self.task.maximize is not None, self.required)[0]

    def _design(self, z: Vector) -> Design:
        decisions: Mapping[str, float] = dict(zip(self.bounds, z[self.slots].tolist()))
        weights = {
            outlet: {to: decisions[_weight_key(outlet, to)] for to in places} for outlet, places in self._ways.items()
        }
        values, stages = {key: decisions[key] for key in self.start}, self.simulation.summary(z, 0.0)["stages"]
        for name in filter(self._space.has_cut, self._names):
            values[size_key(name, "cut")] = values[size_key(name, "recovery")]
            values |= {size_key(name, size): stages[name][size] for size in SIZES}
        return Design(Routes.piped(weights), values)
