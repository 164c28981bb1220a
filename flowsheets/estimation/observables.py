"""What a flowsheet predicts for a reading."""

from porewise.data.errors import InputError
from porewise.data.lab.experiments import WATER_FLUX
from porewise.data.lab.observables import Observable
from porewise.models.physics.smooth import Scalar
from porewise.models.point import Summary
from porewise.models.properties.liquid import Liquid
from porewise.models.settings import magnitude
from porewise.models.units.base import MembraneUnitData

from ..processes.base import Flowsheet


def _concentration(liquid: Liquid, observable: Observable) -> Scalar:
    name = observable.solute or ""
    if observable.unit == "mol/m^3":
        return liquid.concentration(name)
    return liquid.mass_fraction(name) * (liquid.density if observable.unit else 1)


def _collected(batch: MembraneUnitData, observable: Observable) -> Scalar:
    """Of the permeate between two moments."""
    before, after = batch.ends[observable.start or 0], batch.ends[observable.end]
    mass = batch.state_at(after)["permeate_mass"] - batch.state_at(before)["permeate_mass"]
    if observable.quantity == "permeate_mass":
        return mass
    lost = {
        n: batch.charge * batch.feed.mass_fraction(n) * (before.retained(n) - after.retained(n)) for n in batch.feed.x
    }
    liquid = Liquid.by_mass(batch.setup.medium, lost, mass)
    if observable.quantity == "flux":
        return mass / (liquid.density * magnitude(batch.area) * (after.time - before.time))
    return _concentration(liquid, observable)


def prediction(flowsheet: Flowsheet, summary: Summary, observable: Observable, where: str) -> Scalar:
    quantity, side = observable.quantity, flowsheet.outlet
    if quantity == WATER_FLUX:
        return flowsheet.units[0].points[0].water_flux
    if observable.end is not None:
        batch = flowsheet.units[0]
        if quantity == "permeate_mass" or (
            observable.start is not None and quantity in ("flux", "permeate_concentration")
        ):
            return _collected(batch, observable)
        moment = batch.ends[observable.end]
        summary, side = moment.point.summary() | batch.state_at(moment), moment.point.side
    if quantity.endswith("_concentration"):
        return _concentration(side(quantity.removesuffix("_concentration")), observable)
    if quantity not in summary:
        needs = " Add a time column." if flowsheet.case.process.kind == "batch" and observable.end is None else ""
        raise InputError(f"{where}: holds {quantity}, which this case's process and models do not give.{needs}")
    return summary[quantity] if observable.solute is None else summary[quantity][observable.solute]
