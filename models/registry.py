"""Which film and which law a case's words stand for, and whether they can carry its solutes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

from porewise.data.cases.schema.fouling import Fouling
from porewise.data.cases.schema.membrane import CHANNEL_TABLES, MEMBRANE_TABLES, Channel, Membrane, Numerics
from porewise.data.errors import InputError

from .films.classic import ClassicFilm
from .films.gel_channel import ClassicGelChannel, GelChannel
from .films.maxwell_stefan import MaxwellStefanFilm
from .films.nernst_planck import ClassicFilmWithIons, NernstPlanckFilm
from .films.no_film import NoFilm
from .films.protein_channel import ProteinChannel
from .membranes.dspm_de import DspmDe
from .membranes.electromigration import Electromigration
from .membranes.extended_pore import ExtendedPore
from .membranes.fixed import Fixed
from .membranes.pore import PoreLaw
from .membranes.retentive import Retentive
from .membranes.solution_diffusion import SolutionDiffusion
from .membranes.spiegler_kedem import SpieglerKedem
from .point.point import Film, Submodel
from .properties.families import FAMILIES, is_redefinition
from .properties.medium import Mixture

LAWS: dict[str, list[type[Submodel]]] = {
    "pore": [PoreLaw],
    "spiegler_kedem": [SpieglerKedem],
    "solution_diffusion": [Electromigration, SolutionDiffusion],
    "extended_pore": [ExtendedPore],
    "dspm_de": [DspmDe],
    "retentive": [Retentive],
    "fixed": [Fixed],
}

FILMS: dict[str, list[type[Film]]] = {
    "maxwell_stefan": [MaxwellStefanFilm, ProteinChannel, NernstPlanckFilm, GelChannel],
    "film": [ClassicFilm, ClassicFilmWithIons, ClassicGelChannel],
    "none": [NoFilm],
}
"""Of several laws or films under one name, a case gets the first that can carry its solutes."""

MOST_CELLS = 150_000
"""A cell is one solute at one mesh point of a film or a pore. This many take about 4 GB to simulate."""


def register_law(name: str, table: type[Membrane], law: type[Submodel]) -> None:
    """Make a membrane law available in every unit and task, for as long as this process runs.

    Args:
        name: What ``membrane.model`` calls it.
        table: A subclass of ``MembraneTable``, with the law's own keys.
        law: A subclass of ``MembraneLaw``. One of the same class name replaces it, so a notebook's cell can run again.

    Returns:
        Nothing. Cases can name the law from now on.

    Raises:
        InputError: If another law has that name.

    Examples:
        >>> from typing import Annotated
        >>> from porewise.flowsheets import simulate
        >>> from porewise.models import MembraneLaw, MembraneTable, quantity, register_law
        >>> class SieveTable(MembraneTable):
        ...     half_mass: Annotated[float, quantity("kg/mol", "300 g/mol")]
        >>> class Sieve(MembraneLaw):
        ...     def passage(self, solute):
        ...         return 1 / (1 + self.medium.species[solute].molar_mass / self.membrane.half_mass)
        >>> register_law("sieve", SieveTable, Sieve)
        >>> membrane = {"model": "sieve", "half_mass": "60 g/mol", "permeability": "3 LMH/bar"}
        >>> round(simulate("glucose", {"membrane": membrane}).real_rejection["glucose"], 2)
        0.75
    """
    if name in LAWS and not is_redefinition(LAWS[name][0], law):
        raise InputError(f"A membrane law named {name!r} exists already. Choose another name.")
    MEMBRANE_TABLES[name], LAWS[name] = table, [law]


def register_film(name: str, table: type[Channel], film: type[Film]) -> None:
    """Make ``channel.polarization = name`` available in every unit and task, with the keys of ``table``."""
    if name in FILMS and not is_redefinition(FILMS[name][0], film):
        raise InputError(f"A film named {name!r} exists already. Choose another name.")
    CHANNEL_TABLES[name], FILMS[name] = table, [film]


def registered() -> list[object]:
    """Every law, film and family, for what keeps compiled models and must notice that one was replaced."""
    return [*LAWS.values(), *MEMBRANE_TABLES.values(), *FILMS.values(), *CHANNEL_TABLES.values(), *FAMILIES.values()]


Chosen = TypeVar("Chosen", bound=Submodel)


class PointModels(NamedTuple):
    """``cells`` is the size of one point."""

    film: type[Film]
    law: type[Submodel]
    cells: float


def _refusal(submodel: type[Submodel], mixture: Mixture) -> str | None:
    for name, species in mixture.species.items():
        for trait in species.traits - submodel.carries:
            return f"which cannot carry {name}, {trait.solute}"
    for trait in submodel.needs - mixture.traits:
        return f"which needs {trait.solute} in the feed"
    return submodel.refusal(mixture)


def _choose(key: str, word: str, choices: Mapping[str, Iterable[type[Chosen]]], mixture: Mixture) -> type[Chosen]:
    fitting = {name: [kind for kind in kinds if not _refusal(kind, mixture)] for name, kinds in choices.items()}
    if not fitting[word]:
        refusal = _refusal(next(iter(choices[word])), mixture)
        others = ", ".join(f'"{name}"' for name, kinds in fitting.items() if kinds) or "none so far"
        raise InputError(f'{key} is "{word}", {refusal}. For this feed there is: {others}.')
    return fitting[word][0]


def point_models(
    mixture: Mixture,
    membrane: Membrane,
    channel: Channel,
    numerics: Numerics,
    keys: tuple[str, str] = ("membrane", "channel"),
) -> PointModels:
    """The one place that checks a case against what films and laws declare. ``keys`` name the two tables."""
    law = _choose(f"{keys[0]}.model", membrane.model, LAWS, mixture)
    film = _choose(f"{keys[1]}.polarization", channel.polarization, FILMS, mixture)
    film.check(channel, law, keys[1])
    solutes = sum(len(species.pK) or 1 for species in mixture.species.values())
    coupling = max(solutes / 20, 1.0)  # Every solute's equations hold all the others.
    places = film.mesh_points(channel, numerics) + law.mesh_points(membrane, numerics) + 2  # The wall and the permeate.
    return PointModels(film, law, solutes * coupling * places)


def check_deposit(fouling: Fouling, film: type[Film], law: type[Submodel]) -> None:
    if fouling.is_gel and not (film.grows_gel and law.holds_proteins):
        raise InputError(
            'fouling.model is "gel", which needs a protein among named ions, a "retentive" membrane and a film. '
            'Otherwise take "cake".'
        )


def check_size(cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The model would be {cells / MOST_CELLS:.3g} times the largest that fits in memory. It grows with the "
            "solutes, times numerics.pores and film_elements, times numerics.elements and the stages or steps. "
            "Lower some of them."
        )
