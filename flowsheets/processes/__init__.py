"""From a case to an IDAES flowsheet: a test cell, a module, a batch or a cascade."""

from contextlib import nullcontext

from pyomo.common.gc_manager import PauseGC

from porewise.data.cases.case import Case
from porewise.models.intermediates import private_model

from .base import Flowsheet
from .batch import BatchFlowsheet
from .cascade import CascadeFlowsheet
from .cell import CellFlowsheet
from .module import ModuleFlowsheet

Flowsheet.kinds.update(test_cell=CellFlowsheet, module=ModuleFlowsheet, batch=BatchFlowsheet, cascade=CascadeFlowsheet)


def make_flowsheet(case: Case, is_readable: bool = False, kind: type[Flowsheet] | None = None) -> Flowsheet:
    """One that ``is_readable`` has a name for every intermediate."""
    case.check_runnable()
    with PauseGC(), nullcontext() if is_readable else private_model():
        return (kind or Flowsheet.kinds[case.process.kind])(case)
