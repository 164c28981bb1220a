"""The size of a model, estimated before it is built."""

from .errors import InputError
from .schema.membrane import Channel, Membrane, Numerics

MOST_CELLS = 150_000
"""A cell is one solute at one mesh point of a film or a pore. This many take about 4 GB to simulate."""

RADAU_POINTS = 3


def cells_per_point(solutes: int, membrane: Membrane, channel: Channel, numerics: Numerics) -> float:
    film = RADAU_POINTS * numerics.film_elements if channel.polarization == "maxwell_stefan" else 1
    if membrane.model == "retentive":
        film *= 2 * (RADAU_POINTS * numerics.channel_elements + 1)
    pores = numerics.pores if getattr(membrane, "pore_radius_std", 0) else 1
    coupling = max(solutes / 20, 1.0)  # Every solute's equations hold all the others.
    return solutes * coupling * (film + pores + 2)


def check_size(cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The model would be {cells / MOST_CELLS:.3g} times the largest that fits in memory. It grows with the "
            "solutes, times numerics.pores and film_elements, times numerics.elements and the stages or steps. "
            "Lower some of them."
        )
