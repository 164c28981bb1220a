"""Checks that span tables: which solutes, membranes and channels go together."""

from collections.abc import Mapping

from .errors import InputError, suggestion
from .schema.membrane import Channel, Membrane
from .schema.solution import Acidified, Feed, SoluteSettings
from .solutes import Solute, find_solute


def of_kind(solutes: Mapping[str, Solute], kind: str) -> list[str]:
    return [name for name, solute in solutes.items() if solute.entry.kind == kind]


def check_liquid(solutes: Mapping[str, Solute], feed: Acidified) -> None:
    """A protein needs a salt and a charge."""
    proteins, salts = of_kind(solutes, "protein"), of_kind(solutes, "salt")
    if not proteins:
        return
    if len(proteins) > 1 or len(salts) != 1:
        raise InputError(
            f"feed holds {', '.join(solutes)}, but the protein model takes one protein and one salt. "
            "Without salt nothing screens the protein's charge, and the Donnan balance is undefined."
        )
    for name in proteins + salts if isinstance(feed, Feed) else ():
        if isinstance(feed, Feed) and (feed.amounts[name] == 0 or feed.mass_fraction == 0):
            raise InputError(
                f"feed has zero {name}, but the protein model needs some: its film and its Donnan balance are "
                'undefined without protein and salt. Give a trace, like "0.1 g/L".'
            )
    if feed.protein_charge is not None:
        return
    protein = solutes[proteins[0]]
    titration = protein.given.titration or protein.entry.titration
    if titration is None:
        raise InputError(f"feed.protein_charge is missing. Give it, or a table [solutes.{proteins[0]}.titration].")
    if feed.pH is None:
        raise InputError("feed.pH is missing. Give it, or else feed.protein_charge.")
    if not titration.lowest_pH <= feed.pH <= titration.highest_pH:
        raise InputError(
            f"feed.pH is {feed.pH:g}, outside the range of {proteins[0]}'s charge model, {titration.lowest_pH:g} to "
            f"{titration.highest_pH:g}. Give feed.protein_charge instead."
        )


def check_point(
    solutes: Mapping[str, Solute],
    membrane: Membrane | None,
    channel: Channel,
    defined: Mapping[str, SoluteSettings],
    membrane_prefix: str = "",
    channel_prefix: str = "",
) -> None:
    """The membrane must know every solute, and the channel must say how thick its film is."""
    key = f"{membrane_prefix}membrane"
    if membrane is None:
        raise InputError(f"{key} is missing. `porewise examples` has cases to start from.")
    for field, values in membrane.per_solute().items():
        for name in set(values) - set(solutes):
            find_solute(name, defined, f"{key}.{field}")
        for name in solutes:
            if name not in values:
                raise InputError(f"{key}.{field}.{name} is missing. Give a value for every solute in the feed.")
    has_protein = bool(of_kind(solutes, "protein"))
    if has_protein and not membrane.holds_protein:
        raise InputError(
            f'{key}.model is "{membrane.model}", which is for small solutes. Use "retentive" for a protein.'
        )
    if membrane.model == "retentive" and not has_protein:
        raise InputError(f'{key}.model is "retentive", but the feed has no protein. Define one with like = "BSA".')
    _check_channel(channel, f"{channel_prefix}channel", solutes, membrane.model == "retentive")


def _check_channel(channel: Channel, key: str, solutes: Mapping[str, Solute], is_retentive: bool) -> None:
    if channel.film_solute is not None and channel.film_solute not in solutes:
        raise InputError(f"{key}.film_solute is not in the feed. {suggestion(channel.film_solute, solutes)}")
    if channel.polarization == "maxwell_stefan" and of_kind(solutes, "protein"):
        if not is_retentive:
            raise InputError(
                f'{key}.polarization must be "film" or "none" for a protein, unless the membrane is "retentive".'
            )
        if channel.outlet_film_thickness is None:
            raise InputError(f'{key}.outlet_film_thickness is missing. Write it like "137 um".')
    elif channel.polarization != "none" and not (
        channel.mass_transfer_coefficient or channel.outlet_film_thickness or channel.has_spacer
    ):
        missing = next(name for name in ("velocity", "spacer_height", "spacer_porosity") if not getattr(channel, name))
        raise InputError(
            f"{key}.{missing} is missing. Give velocity, spacer_height and spacer_porosity; "
            'or mass_transfer_coefficient; or polarization = "none".'
        )
