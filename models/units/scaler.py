"""The scaler of every membrane unit."""

from typing import Any

import numpy as np
from idaes.core.scaling import CustomScalerBase
from pyomo.environ import Block, Suffix

from ..solver.functions import Vector
from ..solver.program import Program
from ..solver.scaling import magnitudes, scales_at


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
    """Also of fixed variables, ready to be freed, and of those that only another solver sees."""
    scales, factors = scales_at(program, z), list[tuple[Any, float]]()
    defined = program.solution(z)[program.size :]
    sizes = magnitudes([variable for variable, _ in defined], np.nan_to_num([number for _, number in defined]))
    if variables:
        fixed = zip(program.leaves[program.size :], z[program.size :].tolist())
        factors += zip(program.variables, (1 / scales.variables).tolist())
        factors += [(leaf, 1 / (abs(number) or 1.0)) for leaf, number in fixed if leaf.is_variable_type()]
        factors += [(variable, 1 / size) for (variable, _), size in zip(program.defined, sizes.tolist())]
    if constraints:
        factors += zip(program.constraints, scales.constraints.tolist())
        factors += [(row, 1 / size) for (_, row), size in zip(program.defined, sizes.tolist())]
    for part, factor in factors:
        block = part.parent_block()
        if block.component("scaling_factor") is None:
            block.scaling_factor = Suffix(direction=Suffix.EXPORT)
        if overwrite or part not in block.scaling_factor:
            block.scaling_factor[part] = factor
