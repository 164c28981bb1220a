"""The initializer and the scaler of every membrane unit."""

from typing import Any

from idaes.core.initialization import ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import Block, Suffix, Var
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from porewise.data.errors import NoSolutionError

from ..solver.functions import Vector
from ..solver.program import Program
from ..solver.scaling import scales_at
from .compiled import CompiledBlock


class MembraneInitializer(ModularInitializerBase):
    """Solves a membrane unit from cold, by continuation, and then scales it. It needs no guesses and no solver."""

    def initialize(self, model: Any, *args: Any, **kwargs: Any) -> Any:
        fixed = [(variable, variable.fixed) for variable in model.component_data_objects(Var)]
        try:
            return super().initialize(model, *args, **kwargs)
        finally:  # IDAES leaves the inlets fixed when its check of the degrees of freedom fails.
            for variable, was_fixed in fixed:
                variable.fixed = was_fixed

    def initialization_routine(self, model: Any, **_: Any) -> SolverResults:
        model.guess()
        try:
            compiled = CompiledBlock(model, [model])
            z = compiled.cold_start()
        except NoSolutionError as error:
            raise InitializationError(f"{model.name}: {error}") from None
        compiled.program.load(z)
        set_scaling_factors(compiled.program, z)
        for warning in compiled.warnings(z):
            self.get_logger(model).warning(warning)
        results = SolverResults()
        results.solver.status, results.solver.termination_condition = SolverStatus.ok, TerminationCondition.optimal
        return results


class MembraneScaler(CustomScalerBase):
    """Scales each variable by its present size, and each equation by its largest derivative there."""

    def variable_scaling_routine(self, model: Block, overwrite: bool = False, submodel_scalers: Any = None) -> None:
        program = Program(model)
        set_scaling_factors(program, program.read(), overwrite, constraints=False)

    def constraint_scaling_routine(self, model: Block, overwrite: bool = False, submodel_scalers: Any = None) -> None:
        program = Program(model)
        set_scaling_factors(program, program.read(), overwrite, variables=False)


def set_scaling_factors(
    program: Program, z: Vector, overwrite: bool = False, variables: bool = True, constraints: bool = True
) -> None:
    """Fixed variables are scaled too, so that they are ready to be freed."""
    scales, factors = scales_at(program, z), list[tuple[Any, float]]()
    if variables:
        fixed = zip(program.leaves[program.size :], z[program.size :].tolist())
        factors += zip(program.variables, (1 / scales.variables).tolist())
        factors += [(leaf, 1 / (abs(number) or 1.0)) for leaf, number in fixed if leaf.is_variable_type()]
    if constraints:
        factors += zip(program.constraints, scales.constraints.tolist())
    for part, factor in factors:
        block = part.parent_block()
        if block.component("scaling_factor") is None:
            block.scaling_factor = Suffix(direction=Suffix.EXPORT)
        if overwrite or part not in block.scaling_factor:
            block.scaling_factor[part] = factor
