"""What is known: solutes, costs, cases and measurements. Imports neither Pyomo nor IDAES."""

from .cases.case import Case
from .cases.loading import load_case
from .errors import InputError, NoSolutionError

__all__ = ["Case", "InputError", "NoSolutionError", "load_case"]
