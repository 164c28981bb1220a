"""The constants that a data sheet's test of one element stands for."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.core.base.var import VarData
from pyomo.environ import Constraint, Var, units, value

from porewise.data.cases.components import anion_of
from porewise.data.cases.schema.membrane import Membrane, PointTables, PorousMembrane
from porewise.data.display import PERCENT
from porewise.data.keys import display_of
from porewise.data.library.solutes import entries

from ...modelling.settings import Settings, magnitude
from ...physics.smooth import Scalar, positive_part
from ...point.point import Summary
from ...solver.continuation.cold_start import ContinuationParameter
from ...solver.limits import Limit
from ..base import MembraneUnitData
from ..cell.unit import MembraneCell
from ..module.unit import MembraneModule
from .doubts import Doubt, Step, experiment_for
from .rating import NO_FILM, Rating, Rig, free

FLOW_FACTOR = 1.25
"""GE's sheet for its Dairy HWS elements allows their flow to differ by 25 %."""

PASSAGE_FACTOR = 2.0
"""The NF270's sheet allows twice the passage of MgSO4 that was measured on it at the same flux."""

USUAL_CHARGE, USUAL_EXCLUSION = -50.0, 0.01
"""The charge density in mol/m3, and what 1 over the dielectric constant gains in the pores.

Both are of the size that fits of loose nanofilters give. Only their ratio counts, and that is a judgement.
"""

CHARGE_FACTOR = 3.0
"""How far the part that the charge plays beside the dielectric constant may be from the usual one. A judgement."""

NOTABLE_MISS = 0.02


class WaterTest(Rating):
    """The permeability from a flow of pure water."""

    def _build(self) -> None:
        assert self._table.datasheet is not None
        sheet = Settings(self.block, "datasheet", self._table.datasheet)
        self.variables = {f"datasheet.{key}": variable for key, variable in sheet.variables.items()}
        self._copy(self.constants["permeability_temperature"], sheet.variables["temperature"])
        self._permeability = self.constants["permeability"]
        free(self._permeability)
        self._ideal = sheet.view.permeate_flow / (sheet.view.area * sheet.view.pressure)
        self.block.flow = Constraint(expr=magnitude(self._permeability) / self._ideal == 1, doc="Flow of pure water")

    def guess(self) -> None:
        self._permeability.set_value(value(self._ideal))
        super().guess()

    def summary(self) -> Summary:
        return {"permeability": magnitude(self._permeability)}

    def doubts(self) -> list[Doubt]:
        return [_doubt_about_flow(self.variables["datasheet.permeate_flow"])]


def _doubt_about_flow(flow: VarData) -> Doubt:
    return Doubt("a data sheet", (Step(flow, math.log(FLOW_FACTOR)),), experiment_for("permeability"))


class SoluteTest(Rating):
    """Both permeabilities, from one element in plug flow. Its rejection is that of the whole permeate, on the feed.

    Where the case's law has no permeability to solutes, the test has solution-diffusion, and sets only that to water.
    """

    def _build(self) -> None:
        sheet: Any = self._table.datasheet
        block, (self._solute,) = self.block, sheet.concentration
        self._has_units_law = self._table.finds_charge or f"solute_permeability.{self._solute}" in self.constants
        rig = self._add_rig(self._element_in_a_rig(sheet), sheet.pressure)
        module = self._module = rig.unit
        block.permeate_flow, block.rejection = Var(units=units.m**3 / units.s), Var()
        area = module.element_settings.variables["element.area"] if module.element_settings else module.area
        figures = {"area": area, "recovery": module.recovery}
        for key, variable in (figures := figures | dict(block.component_map(Var))).items():
            variable.fix(float(getattr(sheet, key)))
        figures |= {"pressure": module.transmembrane_pressure} | rig.feed.settings.variables
        self.variables = {f"datasheet.{key}": variable for key, variable in figures.items()}

        constants = module.settings["membrane"].variables
        self._water, self._passing = constants["permeability"], self._what_sets_the_passage(constants)
        self._feed_flow = rig.fs.feed_flow
        free(self._feed_flow)
        free(self._water)
        self._copy(self.constants["permeability_temperature"], figures["temperature"])
        if not self._has_units_law:
            self._copy(self.constants["permeability"], self._water)
        own, originals = _shared_variables(module), _shared_variables(self._unit)
        for key in (key for key in own if key in originals):
            self._copy(own[key], originals[key])
        block.flow = Constraint(expr=module.flux * module.area / block.permeate_flow == 1, doc="Flow of the permeate")
        rejections = module.summary()["observed_rejection"]
        self._rejection = _of_solute(rejections, self._solute)
        block.passage = Constraint(expr=self._rejection - self._excess() == block.rejection, doc="The rated rejection")

    def _what_sets_the_passage(self, constants: Mapping[str, VarData]) -> VarData:
        """The unknown that the rated rejection determines."""
        free(permeability := constants[f"solute_permeability.{self._solute}"])
        return permeability

    def _excess(self) -> Scalar:
        """What the law rejects beyond the sheet, where it cannot reject so little."""
        return 0.0

    def _element_in_a_rig(self, sheet: Any) -> Rig:
        unit = self._unit
        membrane: Any = unit.settings["membrane"]
        if not self._has_units_law:
            table = {"model": "solution_diffusion", "permeability": membrane.table.permeability}
            table["solute_permeability"] = {self._solute: "1 um/s"}
            membrane = PointTables.read({"membrane": table, "channel": {}}).membrane
        channel = unit.settings["channel"].table.model_copy(update={"film_solute": None})
        self._has_film = channel.polarization != "none" and channel.stirrer_speed is None
        if channel.stirrer_speed is not None:
            channel = NO_FILM
        array = unit.element_settings and unit.element_settings.table
        elements = array and {"element": {"area": sheet.area, "length": array.element.length}}
        feed = {"temperature": sheet.temperature, "concentration": sheet.concentration}
        defined = unit.config.property_package.defined
        return Rig(unit, MembraneModule, feed, defined, membrane, channel, elements=elements)

    def _first_permeabilities(self) -> tuple[float, float]:
        flux = self.block.permeate_flow.value / self.variables["datasheet.area"].value
        passage = 1 - self.block.rejection.value
        return flux / self._module.transmembrane_pressure.value, 0.7 * flux * passage / (1 - passage)

    def guess(self) -> None:
        for variable, number in zip((self._water, self._passing), self._first_permeabilities()):
            variable.set_value(number)
        self._feed_flow.set_value(1e3 * self.block.permeate_flow.value / self._module.recovery.value)
        super().guess()
        self._module.area.set_value(self.variables["datasheet.area"].value)

    def continuation_parameters(self) -> list[ContinuationParameter]:
        water, passing = self._first_permeabilities()
        block = self.block
        return [
            ContinuationParameter(block.permeate_flow, water, display_of("volume_flow"), -2, self._water),
            ContinuationParameter(block.rejection, passing, PERCENT, -1, self._passing),
        ]

    def limits(self) -> Iterator[Limit]:
        return (limit for limit in self._module.limits() if limit.fatal)

    def summary(self) -> Summary:
        passing = {"rated_solute_permeability": magnitude(self._passing)} if self._has_units_law else {}
        return {"permeability": magnitude(self._water)} | passing

    def doubts(self) -> list[Doubt]:
        passage = Step(self.block.rejection, math.log(PASSAGE_FACTOR), is_rejection=True)
        experiment = f"measure the rejection of {self._solute} in your own liquid, and fit the membrane to it"
        about_passage = [Doubt("a data sheet", (passage,), experiment)] if self._has_units_law else []
        return [_doubt_about_flow(self.block.permeate_flow), *about_passage]

    @property
    def _film(self) -> str:
        return "is taken as that of this case's channel" if self._has_film else "is left out"

    def warnings(self) -> list[str]:
        film = self._film
        if not self._has_units_law:
            return [f"The sheet's test with {self._solute} sets only the permeability to water. Its film {film}."]
        return [
            f"One test fixes the permeabilities to water and to {self._solute}, at its own concentration and "
            f"temperature. It leaves open all other solutes, the membrane's charge, and fouling. Its film {film}."
        ]


class ChargeTest(SoluteTest):
    """The charged pores that reject the sheet's salt as it says.

    One rejection cannot tell the charge from the dielectric constant. So both exclude as is usual, times one
    unknown ``exclusion``. Where the pores' size alone rejects more than the sheet says, that is zero.
    """

    def _what_sets_the_passage(self, constants: Mapping[str, VarData]) -> VarData:
        block, charge, dielectric = self.block, constants["charge_density"], constants["pore_dielectric"]
        block.exclusion = Var(initialize=1.0, doc="Over the usual one. Below zero, the rejection beyond the sheet's")
        block.charge_part = Var(initialize=1.0, doc="A factor on the charge, and a divisor of the dielectric exclusion")
        block.charge_part.fix()
        charge.unfix()
        free(dielectric)
        exclusion, self._in_water = positive_part(block.exclusion), 1 / self._module.setup.medium.water_dielectric
        block.charge = Constraint(
            expr=magnitude(charge) / USUAL_CHARGE == exclusion * block.charge_part, doc="Donnan's exclusion"
        )
        block.dielectric = Constraint(
            expr=(1 / dielectric - self._in_water) / USUAL_EXCLUSION == exclusion / block.charge_part,
            doc="The dielectric exclusion",
        )
        return block.exclusion

    def _excess(self) -> Scalar:
        return positive_part(-self.block.exclusion)

    def _first_permeabilities(self) -> tuple[float, float]:
        return super()._first_permeabilities()[0], 1.0

    def guess(self) -> None:
        self.constants["charge_density"].set_value(USUAL_CHARGE)
        self.constants["pore_dielectric"].set_value(1 / (1 / 78 + USUAL_EXCLUSION))
        super().guess()

    def limits(self) -> Iterator[Limit]:
        yield from super().limits()
        yield _missed_sheet(self._table, self._rejection, "Pores of this size reject that much without any charge.")

    def summary(self) -> Summary:
        return {key: magnitude(self.constants[key]) for key in ("permeability", "charge_density", "pore_dielectric")}

    def doubts(self) -> list[Doubt]:
        experiment = "measure the rejections of NaCl and Na2SO4, and fit membrane.charge_density and pore_dielectric"
        step = Step(self.block.charge_part, math.log(CHARGE_FACTOR))
        return [*super().doubts(), Doubt("a data sheet", (step,), experiment)]

    def warnings(self) -> list[str]:
        return [
            f"The pores' charge and dielectric constant are set to meet the sheet's rejection of {self._solute}. One "
            "test cannot fix both, so the charge is assumed to be negative, and of a size that is typical of such "
            f"membranes. The rejections of other salts are therefore guesses. The test's film {self._film}."
        ]


class SheetCheck(Rating):
    """What a law that the sheet does not determine makes of the sheet's solute, at the test's inlet and
    without a film.
    """

    def _build(self) -> None:
        sheet: Any = self._table.datasheet
        feed, unit = {"temperature": sheet.temperature, "concentration": sheet.concentration}, self._unit
        rig = Rig(unit, MembraneCell, feed, unit.config.property_package.defined, unit.settings["membrane"], NO_FILM)
        self._rejection = _of_solute(self._add_rig(rig, sheet.pressure).unit.summary()["real_rejection"], sheet.solute)

    def limits(self) -> Iterator[Limit]:
        yield _missed_sheet(self._table, self._rejection, "Do not trust its rejections of such solutes.")


def _of_solute(rejections: Mapping[str, Scalar], solute: str) -> Scalar:
    return rejections[solute if solute in rejections else anion_of(solute)]


def _missed_sheet(table: Any, rejection: Scalar, remark: str) -> Limit:
    sheet = table.datasheet
    return Limit(
        "missed sheet",
        abs(rejection - sheet.rejection),
        lambda found: (
            f"The sheet says {100 * sheet.rejection:.4g} % for {sheet.solute}, but at its test this membrane's law "
            f"gives about {100 * found:.3g} %. {remark}"
        ),
        upper=NOTABLE_MISS,
        shown=rejection,
    )


def tests_of(table: Membrane, unit: MembraneUnitData) -> dict[str, type[Rating]]:
    """The ratings for a table's sheet, by the names of their blocks."""
    if table.datasheet is None:
        return {}
    if (solute := table.datasheet.solute) is None:
        return {"datasheet": WaterTest}
    if table.finds_charge:
        return {"datasheet": ChargeTest}
    species = unit.setup.medium.species
    is_salt = solute in entries() and entries()[solute].is_salt_of_ions
    has_its_like = is_salt and isinstance(table, PorousMembrane) and any(own.entry.ions for own in species.values())
    is_checked = (solute in species or has_its_like) and table.model not in ("solution_diffusion", "spiegler_kedem")
    return {"datasheet": SoluteTest} | (
        {"sheet_check": SheetCheck} if is_checked and table.model != "retentive" else {}
    )


def _shared_variables(unit: MembraneUnitData) -> dict[str, VarData]:
    """Those of the channel, the element's length and the solutes' properties."""
    package = unit.config.property_package.settings
    tables = {"channel": unit.settings["channel"], "physics": package["physics"], "solutes": package["solutes"]}
    variables = {f"{name}.{key}": part for name, table in tables.items() for key, part in table.variables.items()}
    return variables | ({"length": unit.element_settings.variables["element.length"]} if unit.element_settings else {})
