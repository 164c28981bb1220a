"""The pores that a molecular weight cut-off stands for."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyomo.environ import Constraint, Expr_if, Var, value

from porewise.data.cases.schema.ratings import CUTOFF_SOLUTES
from porewise.data.cases.schema.solution import SoluteSettings
from porewise.data.display import NANOMETRE, PERCENT

from ...modelling.settings import magnitude
from ...point.point import Category, Summary
from ...solver.continuation.cold_start import ContinuationParameter
from ...solver.limits import Limit
from ..base import CUTOFF_TEMPERATURE
from ..cell.unit import MembraneCell
from .doubts import Doubt, Step, experiment_for
from .rating import NO_FILM, Rating, Rig, free

CUTOFF_REJECTION = 0.9
CUTOFF_PRESSURE = 5e5
TRACER = "tracer"
RADIUS_OVER_TRACER = 1.4
"""A first guess."""

USUAL_SPREAD, SPREAD_FACTOR = 0.13, 2.0
"""The standard deviation of the radii over their mean, and the factor by which real membranes differ from that."""

CUTOFF_FACTOR = 1.8
"""Listed cut-offs err by up to this factor, either way. docs/models/equipment.md says where all three come from."""


class Cutoff(Rating):
    """The pore radius at which a trace of that molar mass is rejected to 90 %, in a cell without a film.

    Where the table leaves the spread of the radii open, it is a usual share of the radius.
    """

    def _build(self) -> None:
        table: Any = self._table
        feed = {"temperature": f"{CUTOFF_TEMPERATURE} K", "concentration": {TRACER: "0 g/L"}}
        defined = {TRACER: SoluteSettings.read({"like": table.tracer, "molar_mass": table.cutoff})}
        rig = Rig(self._unit, MembraneCell, feed, defined, self._unit.settings["membrane"], NO_FILM)
        package = self._add_rig(rig, CUTOFF_PRESSURE).fs.properties
        self.variables["cutoff"] = package.settings["solutes"].variables[f"{TRACER}.molar_mass"]
        tracer, is_sphere = package.mixture.species[TRACER], getattr(table, "shape", "sphere") == "sphere"
        self._size = tracer.stokes_radius if is_sphere else tracer.mean_radius
        self._radius = self.constants["pore_radius"]
        free(self._radius)
        self.block.rejection = Var(initialize=CUTOFF_REJECTION, doc="Rejection at the cut-off")
        self.block.rejection.fix()
        self.block.definition = Constraint(
            expr=rig.unit.summary()["real_rejection"][TRACER] == self.block.rejection,
            doc="The tracer has the rejection that defines a cut-off",
        )
        self._has_usual_spread = getattr(table, "pore_radius_std", 0.0) is None
        if self._has_usual_spread:
            free(self.constants["pore_radius_std"])
            self.block.spread = Var(initialize=USUAL_SPREAD, doc="Standard deviation of the radii over their mean")
            self.block.spread.fix()
            self.block.usual_spread = Constraint(
                expr=self.constants["pore_radius_std"] / self._radius == self.block.spread,
                doc="It grows with the pores",
            )

    def _first_radius(self) -> float:
        spread = 0.0 if self._has_usual_spread else value(self.constants.get("pore_radius_std", 0.0))
        return max(RADIUS_OVER_TRACER * value(self._size), 2 * spread)

    def guess(self) -> None:
        self._radius.set_value(self._first_radius())
        if self._has_usual_spread:
            self.constants["pore_radius_std"].set_value(self.block.spread.value * self._radius.value)
        super().guess()

    def continuation_parameters(self) -> list[ContinuationParameter]:
        name = "the rejection at membrane.cutoff"
        return [ContinuationParameter(self.block.rejection, self._first_radius(), PERCENT, -1, self._radius, name)]

    def limits(self) -> Iterator[Limit]:
        if (spread := self.constants.get("pore_radius_std")) is None or self._has_usual_spread:
            return
        too_wide = Limit(
            "spread",
            spread / self._radius,
            lambda std: f"a pore_radius_std of {NANOMETRE.text(std)} gives too many wide pores to reach that cutoff",
            upper=1.0,
            fatal=True,
            shown=magnitude(spread),
        )
        yield too_wide
        is_short = self.block.rejection <= CUTOFF_REJECTION - 1e-6  # The search for the radius has not arrived.
        yield replace(too_wide, value=Expr_if(is_short, too_wide.value, 0.0), near=1 - 1e-6)

    def summary(self) -> Summary:
        series = next(name for name, own in CUTOFF_SOLUTES.items() if own == self._table.tracer)
        spread = {"pore_radius_std": magnitude(self.constants["pore_radius_std"])} if self._has_usual_spread else {}
        return {"cutoff_solute": Category(0, (series,)), "pore_radius": magnitude(self._radius)} | spread

    def doubts(self) -> list[Doubt]:
        steps = {"cutoff": Step(self.variables["cutoff"], math.log(CUTOFF_FACTOR))}
        if self._has_usual_spread:
            steps["pore_radius_std"] = Step(self.block.spread, math.log(SPREAD_FACTOR))
        return [Doubt("a cut-off", (step,), experiment_for(key)) for key, step in steps.items()]
