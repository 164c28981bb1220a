"""Saving the variables of a model, and restoring all of them or none."""

import json
import math
import os
from pathlib import Path
from typing import Any

from pyomo.environ import Block, Var

from porewise.data.case import FORMAT, check_format, naming
from porewise.data.errors import InputError
from porewise.data.files import read_json, write_atomically


def _variables(model: Block) -> dict[str, Any]:
    return {v.getname(fully_qualified=True, relative_to=model): v for v in model.component_data_objects(Var)}


def save_solution(model: Block, path: str | os.PathLike[str]) -> None:
    """Write every variable's value and whether it is fixed, as JSON."""
    variables = {name: [variable.value, variable.fixed] for name, variable in _variables(model).items()}
    write_atomically(Path(path), json.dumps({"format": FORMAT, "variables": variables}))


def restore_solution(model: Block, path: str | os.PathLike[str]) -> None:
    """Load what ``save_solution`` wrote. A file from another mesh or flowsheet is refused, and nothing is changed."""
    saved, variables = read_json(Path(path)), _variables(model)
    with naming(os.fspath(path)):
        check_format(saved.get("format"))
        states = saved.get("variables")
        if not isinstance(states, dict) or not all(map(_is_state, states.values())):
            raise InputError("is not a saved solution. Write one with save_solution.")
        if different := sorted(states.keys() ^ variables.keys()):
            raise InputError(
                f"is from a different mesh or flowsheet: {len(different)} variables, such as {different[0]}, are in "
                "only one of the two. Nothing was loaded. Build the model as it was, or initialize it afresh."
            )
    for name, (number, is_fixed) in states.items():
        variables[name].set_value(number, skip_validation=True)
        variables[name].fixed = is_fixed


def _is_state(state: Any) -> bool:
    match state:
        case [None, False]:
            return True
        case [float() | int() as number, bool()]:
            return math.isfinite(number)
    return False
