"""What a flowsheet predicts for a reading."""

from typing import Any

from porewise.data.errors import InputError
from porewise.data.lab.subjects import Subject
from porewise.models.physics.smooth import Scalar
from porewise.models.properties.liquid import Liquid
from porewise.models.settings import magnitude
from porewise.models.transport.point import Summary

from ..sheet import Sheet


def _concentration(liquid: Liquid, subject: Subject) -> Scalar:
    name = subject.solute or ""
    if subject.unit == "mol/m^3":
        return liquid.concentration(name)
    return liquid.mass_fraction(name) * (liquid.density if subject.unit else 1)


def _collected(batch: Any, subject: Subject) -> Scalar:
    """Of the permeate between two moments."""
    before, after = batch.ends[subject.start or 0], batch.ends[subject.end]
    mass = batch.state_at(after)["permeate_mass"] - batch.state_at(before)["permeate_mass"]
    if subject.quantity == "permeate_mass":
        return mass
    lost = {
        n: batch.charge * batch.feed.mass_fraction(n) * (before.retained(n) - after.retained(n)) for n in batch.feed.x
    }
    liquid = batch.setup.medium.liquid_by_mass(lost, mass)
    if subject.quantity == "flux":
        return mass / (liquid.density * magnitude(batch.area) * (after.time - before.time))
    return _concentration(liquid, subject)


def prediction(sheet: Sheet, summary: Summary, subject: Subject, where: str) -> Scalar:
    quantity, side = subject.quantity, sheet.outlet
    if subject.end is not None:
        batch = sheet.units[0]
        if quantity == "permeate_mass" or (
            subject.start is not None and quantity in ("flux", "permeate_concentration")
        ):
            return _collected(batch, subject)
        moment = batch.ends[subject.end]
        summary, side = moment.point.summary() | batch.state_at(moment), moment.point.side
    if quantity.endswith("_concentration"):
        return _concentration(side(quantity.removesuffix("_concentration")), subject)
    if quantity not in summary:
        needs = " Add a time column." if sheet.case.process.kind == "batch" and subject.end is None else ""
        raise InputError(f"{where}: holds {quantity}, which this case's process and models do not give.{needs}")
    return summary[quantity] if subject.solute is None else summary[quantity][subject.solute]
