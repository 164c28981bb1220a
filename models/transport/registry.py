"""Which law and which film a case's words stand for."""

from porewise.data.errors import InputError
from porewise.data.schema.membrane import MEMBRANE_TABLES, Membrane

from .black_box import ExtendedPore, Fixed, Retentive, SolutionDiffusion, SpieglerKedem
from .channel import ProteinChannel
from .films import ClassicFilm, MaxwellStefanFilm, NoFilm
from .point import Film, Part
from .pores import PoreLaw

LAWS: dict[str, type[Part]] = {
    "pore": PoreLaw,
    "spiegler_kedem": SpieglerKedem,
    "solution_diffusion": SolutionDiffusion,
    "extended_pore": ExtendedPore,
    "retentive": Retentive,
    "fixed": Fixed,
}

_FILMS: dict[str, type[Film]] = {"maxwell_stefan": MaxwellStefanFilm, "film": ClassicFilm, "none": NoFilm}


def film_for(polarization: str, has_protein: bool) -> type[Film]:
    return ProteinChannel if has_protein and polarization == "maxwell_stefan" else _FILMS[polarization]


def register_law(name: str, table: type[Membrane], law: type[Part]) -> None:
    """Make ``membrane.model = name`` available in every unit and task, with the keys of ``table``."""
    if name in LAWS and LAWS[name].__qualname__ != law.__qualname__:
        raise InputError(f"A membrane law named {name!r} exists already. Choose another name.")
    MEMBRANE_TABLES[name], LAWS[name] = table, law
