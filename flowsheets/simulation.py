"""A flowsheet compiled once and solved for any values of its numbers; and ``simulate`` on top of it."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.environ import Block, ConcreteModel, Var

from porewise.data.cases.dotted_keys import columns_of, filler, flatten, map_leaves
from porewise.data.cases.loading import CaseSource, load_case
from porewise.data.cases.specification import Specification
from porewise.data.errors import InputError, NoSolutionError, naming, suggestion
from porewise.data.notices import kind_of
from porewise.data.progress import report, reporting_to
from porewise.models.point.point import Category
from porewise.models.solver.compiler.definitions import keep_positive
from porewise.models.solver.compiler.evaluation import evaluate
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.compiler.program import Additions
from porewise.models.solver.continuation.cold_start import ColdStart
from porewise.models.solver.continuation.compiled import Unexplained
from porewise.models.solver.continuation.newton import sensitivities
from porewise.models.solver.plugin.history import remember
from porewise.models.solver.plugin.scaling_factors import set_scaling_factors

from .processes import make_flowsheet
from .processes.solvable import CaseSolvable
from .results.result import Result, solver_record
from .rough import with_ranges
from .seam import Solvable, build
from .sources import Source, specification_of


def variable_for(solvable: Solvable, key: str) -> VarData:
    if key not in solvable.inputs:
        solvable.specification.number(key)
        raise InputError(f"{key} has no effect in this case. {suggestion(key, solvable.inputs)}")
    return solvable.inputs[key]


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _permeates_pH(profiles: Mapping[str, Any]) -> dict[str, float]:
    """It follows from the solution, and is no unknown of it. A pH that no buffer sets is the same in every stream."""
    streams = profiles.get("streams", {})
    found = dict(zip(streams.get("stream", ()), streams.get("pH", ())))
    return {"permeate_pH": found["permeate"]} if found.get("permeate") not in (None, found.get("feed")) else {}


class Simulation:
    """Solutions are vectors ``z``. The Pyomo model is touched only by a cold start and for profiles.

    Args:
        decisions: Inputs that an optimizer or a derivative will move.
        extra: Expressions to evaluate beside the summary.
        task: A block with the task's own objective and constraints.
    """

    def __init__(
        self, solvable: Solvable, decisions: Collection[str] = (), extra: Sequence[Any] = (), task: Block | None = None
    ) -> None:
        solvable.specification.check_movable(decisions)
        report("Compiling the equations")
        self.solvable, tree = solvable, solvable.outputs()
        leaves = dict(flatten(tree))
        self._fill = filler(tree)
        self._words = {place: leaf.words for place, leaf in enumerate(leaves.values()) if isinstance(leaf, Category)}
        self.keys = list(leaves)
        outputs = [leaf.index if isinstance(leaf, Category) else leaf for leaf in leaves.values()]
        names = {id(variable): key for key, variable in solvable.inputs.items()}
        names |= {id(variable): names[id(next(identify_variables(tie)))] for variable, tie in solvable.ties}
        moved = [variable_for(solvable, key) for key in decisions]
        additions = Additions(ConcreteModel() if task is None else task, solvable.ties)
        self._guess, parts, self._other_guesses = solvable.start()
        self._start = ColdStart(solvable.model, parts, moved, [*outputs, *extra], names, solvable.limits(), additions)
        self.compiled = self._start.compiled
        self.program = self.compiled.program
        self._slots = {key: self.program.slot(v) for key, v in solvable.inputs.items() if v in self.program}
        self._blank = self.program.read()
        self.citations, self._warnings = solvable.describe(self.compiled.matters)

    def values_of(self, other: Specification) -> dict[str, float]:
        """What ``cold`` and ``near`` need to solve another specification of the same structure."""
        return {key: float(number) for key, number in other.numbers().items() if key in self.solvable.inputs}

    def slots(self, values: Mapping[str, float]) -> dict[int, float]:
        for key in values.keys() - self.solvable.inputs.keys():
            variable_for(self.solvable, key)
        return {self._slots[key]: float(number) for key, number in values.items() if key in self._slots}

    def cold(self, values: Mapping[str, float] | None = None) -> Vector:
        """The solution with some keys changed, found without any memory of earlier ones."""
        report("Solving from cold")
        z = self._blank.copy()
        for slot, number in self.slots(values or {}).items():
            z[slot] = number
        self.program.reset(z)
        self._guess()
        try:
            return self._start.solve()
        except NoSolutionError as error:
            for guess in self._other_guesses:
                self.program.reset(z)
                guess()
                if (solution := self._start.solve_directly(may_ramp=isinstance(error, Unexplained))) is not None:
                    return solution
            raise

    def near(self, z: Vector | None, values: Mapping[str, float]) -> Vector:
        """The same, from a neighbouring solution if that works."""
        moved = None if z is None else self.compiled.move(z, self.slots(values))
        return self.cold(values) if moved is None else moved

    def warnings(self, z: Vector) -> list[str]:
        """Where the solution's own say it already, the process's warning of the same kind is left out."""
        breaches = self.compiled.warnings(z)
        kinds = {breach.kind for breach in breaches}
        return [*breaches, *(warning for warning in self._warnings if kind_of(warning) not in kinds)]

    def extra(self, z: Vector) -> Vector:
        return self.compiled.outputs(z)[len(self.keys) :]

    def summary(self, z: Vector, started: float, method: str = "newton") -> dict[str, Any]:
        """What every solve reports. It counts the iterations since the last summary."""
        compiled = self.compiled
        numbers = compiled.outputs(z)
        cells: list[Any] = numbers.tolist() if math.isfinite(numbers.sum()) else list(map(finite, numbers.tolist()))
        for place, words in self._words.items():
            cells[place] = words[round(cells[place])]
        results, method = self._fill(iter(cells)), "ipopt" if compiled.uses_ipopt_only else method
        solver = solver_record(method, compiled.iterations, self.program.size, len(self.program.constraints), started)
        compiled.iterations = 0
        return results | {"warnings": self.warnings(z), "solver": solver}

    def details(self, z: Vector) -> dict[str, Any]:
        """Profiles, as columns, and citations."""
        self.program.reset(z)
        self.program.load(z)
        tables = {name: columns_of(rows) for name, rows in self.solvable.profiles().items()}
        numbers = iter(evaluate([cell for _, cell in flatten(tables) if not isinstance(cell, str | None)]))
        profiles = map_leaves(lambda cell: cell if isinstance(cell, str | None) else finite(next(numbers)), tables)
        return _permeates_pH(profiles) | {"profiles": profiles, "citations": self.citations}

    def sensitivities(self, z: Vector, keys: Sequence[str]) -> dict[str, Any]:
        """Exact derivatives of every result, and the same as per cent per per cent. The keys must be decisions."""
        slots = [self.program.slot(self.solvable.inputs[key]) for key in keys]
        slopes = sensitivities(
            self.compiled.system.tangent(z, slots), self.program.output_jacobian(range(len(self.keys)))
        )
        with np.errstate(all="ignore"):
            relative = slopes * z[slots] / self.compiled.outputs(z)[: len(self.keys), None]
        is_number = [place not in self._words for place in range(len(self.keys))]
        return {
            name: {key: {"derivative": finite(d), "relative": finite(r)} for key, d, r in zip(keys, absolute, shares)}
            for name, absolute, shares, wanted in zip(self.keys, slopes.tolist(), relative.tolist(), is_number)
            if wanted
        }


def simulate(
    case: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    sensitivity: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve a case or a process. It needs no starting values.

    Args:
        case: A ``Process``, or a case: a TOML file, an example's name, a dict or a ``Case``.
        changes: Dotted keys with values as a case file would hold them.
        sensitivity: Case keys with respect to which every result is differentiated.
        progress: Called with a few words on the stage of the work, and again every second while that lasts.

    Returns:
        The solution in SI units, with its ``profiles``, ``warnings`` and ``citations``, and any ``sensitivity``.

    Raises:
        InputError: The case is not valid, or a key of ``sensitivity`` has no effect in it.
        NoSolutionError: No physical solution was found.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("diafiltration")
        >>> round(result["yield"]["DP4"], 2)
        0.79
    """
    started, process = time.perf_counter(), specification_of(case, changes)
    keys = [sensitivity] if isinstance(sensitivity, str) else list(dict.fromkeys(sensitivity))
    with process.in_use(keeps_solution=True), reporting_to(progress), PauseGC():  # What is built lives to the end.
        simulation = Simulation(build(process), keys)
        z = simulation.cold()
        slopes = {"sensitivity": simulation.sensitivities(z, keys), "units": process.units(keys)} if keys else {}
        summary = simulation.summary(z, started)
        summary["warnings"] += process.warnings_about_varying(keys)
        summary = with_ranges(summary, simulation, z)
        return Result._of("simulate", process, summary | slopes | simulation.details(z))


def solve_in_place(solvable: Solvable) -> None:
    """Leave the solution and its scaling factors in the Pyomo model."""
    simulation = Simulation(solvable)
    simulation.program.load(z := simulation.cold())
    set_scaling_factors(simulation.program, z)
    remember(simulation.program, z)


def _hide_bounds_of_flows(model: ConcreteModel) -> None:
    """An unscaled IPOPT would start by pushing every flow up to 0.01 kg/s. The equations keep them positive."""
    for flows in model.component_objects(Var):
        if flows.local_name == "flow_mass_phase_comp" and not any(flow.fixed for flow in flows.values()):
            flows.setlb(None)
            keep_positive(flows)


def build_flowsheet(case: CaseSource, changes: Mapping[str, Any] | None = None, *, solve: bool = True) -> ConcreteModel:
    """The case as a square IDAES model, to inspect or to build on.

    Args:
        case: A TOML file, an example's name, a dict or a ``Case``.
        changes: Dotted keys with values as a case file would hold them.
        solve: Whether to solve and scale the model. Otherwise it holds only first guesses.

    Returns:
        A Pyomo model with the flowsheet ``fs``. Its ``case_variables`` has the variable behind each numeric case key.

    Raises:
        InputError: The case is not valid.
        NoSolutionError: No physical solution was found.

    Examples:
        >>> from porewise.flowsheets import build_flowsheet
        >>> model = build_flowsheet("glucose")
        >>> model.case_variables["operation.pressure"].value
        500000.0
    """
    case = load_case(case, changes)
    with naming(case.name):
        flowsheet = make_flowsheet(case, repeats_points=False)
        flowsheet.guess()
        if solve:
            solve_in_place(CaseSolvable(flowsheet))
    _hide_bounds_of_flows(flowsheet.model)
    flowsheet.model.case_variables = flowsheet.variables
    return flowsheet.model
