"""From a case to an IDAES flowsheet: a test cell, a module, a batch or a cascade."""

from pyomo.common.gc_manager import PauseGC

from porewise.data.cases.case import Case

from .base import Flowsheet
from .batch import BatchFlowsheet
from .cascade import CascadeFlowsheet
from .cell import CellFlowsheet
from .module import ModuleFlowsheet

Flowsheet.kinds.update(test_cell=CellFlowsheet, module=ModuleFlowsheet, batch=BatchFlowsheet, cascade=CascadeFlowsheet)


def make_flowsheet(case: Case) -> Flowsheet:
    case.check_runnable()
    with PauseGC():
        return Flowsheet.kinds[case.process.kind](case)
