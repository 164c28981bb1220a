"""The table ``[costing]``: prices, which default to the library's."""

from typing import Annotated, Any

from pydantic import model_validator

from porewise.data.shipped import library

from .base import Table, default, quantity


def _price(unit: str, example: str, highest: float) -> Any:
    return quantity(unit, example, open_lower=False, plausible=(0, highest))


def _shipped(key: str) -> Any:
    return default(library("costs")[key]["value"])


class Costing(Table):
    membrane: Annotated[float, _price("USD/m^2", "15 USD/m^2", 1e6)] = _shipped("membrane")
    membrane_replacement: Annotated[float, _price("1/s", "0.2 1/year", 1e-3)] = _shipped("membrane_replacement")
    pump: Annotated[float, _price("USD/W", "1.9 USD/W", 1e3)] = _shipped("pump")
    pump_efficiency: Annotated[float, quantity("", "0.75", upper=1.0, plausible=(0.05, 1))] = _shipped(
        "pump_efficiency"
    )
    electricity: Annotated[float, _price("USD/J", "0.07 USD/kWh", 3e-6)] = _shipped("electricity")
    wash_water: Annotated[float, _price("USD/kg", "0.001 USD/kg", 1e3)] = _shipped("wash_water")
    lost_product: Annotated[float, _price("USD/kg", "1 USD/kg", 1e9)] = _shipped("lost_product")
    installation_factor: Annotated[float, _price("", "2", 100)] = _shipped("installation_factor")
    capital_recovery: Annotated[float, _price("1/s", "0.1 1/year", 1e-7)] = _shipped("capital_recovery")
    stage: Annotated[float, _price("USD", "5000 USD", 1e9)] | None = None
    product: list[str] | None = None
    recirculation: bool = True
    evaporate_to: Annotated[float, quantity("", "70 wt%", upper=1.0, bases=("mass",))] | None = None
    evaporation: Annotated[float, _price("USD/kg", "0.007 USD/kg", 10)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _evaporation_has_a_price(cls, table: Any) -> Any:
        is_used = isinstance(table, dict) and "evaporate_to" in table
        return {"evaporation": _shipped("evaporation")} | table if is_used else table
