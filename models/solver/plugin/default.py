"""Standing in for the IPOPT executable, wherever other packages ask for it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pyomo.environ import SolverFactory

from .reduced_hessian import inverse_reduced_hessian
from .solver import Ipopt

NAMES = ("ipopt", "ipopt_v2", "ipopt-watertap")


def _register(solvers: Mapping[str, tuple[type, str]]) -> None:
    for name in NAMES:
        SolverFactory.unregister(name)
    for name, (solver, doc) in solvers.items():
        SolverFactory.register(name, doc=doc)(solver)


@contextmanager
def as_default_solver() -> Iterator[None]:
    """Answer to those names for a while."""
    before = {name: (SolverFactory.get_class(name), SolverFactory.doc(name)) for name in NAMES if name in SolverFactory}
    _register(dict.fromkeys(NAMES, (Ipopt, SolverFactory.doc(Ipopt.name))))
    try:
        yield
    finally:
        _register(before)


def use_as_default_solver() -> None:
    """Answer to the names by which IDAES, parmest and WaterTAP ask for IPOPT. Call it after importing them.

    The names are ``ipopt``, ``ipopt_v2`` and ``ipopt-watertap``. Where PyNumero's compiled libraries are missing, it
    also supplies the reduced Hessian that parmest asks them for.

    Returns:
        Nothing. The change holds for as long as this process runs.

    Examples:
        >>> from pyomo.environ import SolverFactory
        >>> from porewise.models import use_as_default_solver
        >>> use_as_default_solver()
        >>> SolverFactory("ipopt").name
        'porewise'
    """
    from pyomo.contrib.interior_point import inverse_reduced_hessian as pyomos
    from pyomo.contrib.pynumero.asl import AmplInterface

    _register(dict.fromkeys(NAMES, (Ipopt, SolverFactory.doc(Ipopt.name))))
    if not AmplInterface.available():
        pyomos.inv_reduced_hessian_barrier = inverse_reduced_hessian
