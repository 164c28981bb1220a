"""From a case to an IDAES flowsheet, and the questions that can be asked of one."""

from porewise.data.case import load_case

from .optimization import optimize, pareto
from .properties import properties
from .results import Result, load_result
from .simulation import build_flowsheet, simulate
