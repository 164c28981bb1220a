"""From a case to an IDAES flowsheet, and the questions that can be asked of one."""

from porewise.data.cases.loading import load_case

from .estimation.fitting import fit
from .estimation.parmest import parmest_experiments
from .feed_properties import properties
from .optimization.optimizing import optimize, pareto
from .planning.planner import plan
from .reading import read
from .results.result import Result, load_result
from .simulation import build_flowsheet, simulate
from .sweeps.prediction import predict
from .sweeps.sweeping import sweep

__all__ = [
    "Result",
    "build_flowsheet",
    "fit",
    "load_case",
    "load_result",
    "optimize",
    "pareto",
    "parmest_experiments",
    "plan",
    "predict",
    "properties",
    "read",
    "simulate",
    "sweep",
]
