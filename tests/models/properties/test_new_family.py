"""A family of solutes in one file, with one registration. Its constants are made up."""

import math

import pandas as pd
import pytest

from porewise.data import InputError
from porewise.data.library.solutes import Entry, entries
from porewise.flowsheets import fit, properties, simulate
from porewise.models.properties.contribution import Contribution
from porewise.models.properties.families import FAMILIES, register_family
from porewise.models.properties.family import SoluteFamily
from porewise.models.properties.species import Trait
from tests.cases import BATCH, LMH, MODULE

VIRIAL, INTRINSIC, MOLAR_MASS, RT = 0.02, 0.03, 4.0, 8.314462618 * 298.15


class Coils(Contribution):
    follows_hydration_law = False

    def osmotic_pressure(self, liquid):
        molarity = sum(map(liquid.concentration, self.names))
        return liquid.medium.RT * molarity * (1 + VIRIAL * molarity)

    def log_relative_viscosity(self, liquid):
        return INTRINSIC * MOLAR_MASS * sum(map(liquid.concentration, self.names))


class Gums(SoluteFamily):
    def contribution(self, names, physics):
        return Coils(names)


@pytest.fixture
def case():
    gum = Entry("gum", MOLAR_MASS, 3e-3, "Made up", heat_capacity=[1500], stokes_radius=1.5e-9)
    register_family("gum", Gums(), {"gum": gum})
    yield {
        "feed": {"temperature": "25 degC", "concentration": {"gum": "40 g/L"}},
        "membrane": {"model": "fixed", "rejection": {"gum": 1}, "permeability": "10 LMH/bar"},
        "channel": {"polarization": "none"},
        "operation": {"pressure": "2 bar"},
    }
    del FAMILIES["gum"], entries()["gum"]


def flux_at(molarity):
    return 10 * LMH * (2 - 1e-5 * RT * molarity * (1 + VIRIAL * molarity))


def test_it_works_in_the_test_cell_the_module_the_batch_and_the_fit(case):
    assert simulate(case).flux == pytest.approx(flux_at(10))
    mixed = simulate(case, {"process": MODULE | {"mixing": "well_mixed", "recovery": 0.5}})
    fraction = 2 * 40 / (40 + 997.05 * (1 - 10 * 3e-3))
    molarity = fraction / ((1 - fraction) * MOLAR_MASS / 997.05 + fraction * 3e-3)
    assert mixed.flux == pytest.approx(flux_at(molarity), rel=1e-5)
    assert simulate(case, {"process": BATCH}).steps[0]["flux"] == pytest.approx(flux_at(15))
    data = pd.DataFrame({"pressure (bar)": [2, 2], "flux (LMH)": [0.49 * flux_at(10) / LMH, 0.51 * flux_at(10) / LMH]})
    found = fit(case, data, {"fit.parameters": ["membrane.permeability"]}).parameters["membrane.permeability"]
    assert found["value"] / (1e-5 * LMH) == pytest.approx(5)


def test_its_contribution_adds_to_another_familys(case):
    sugar, both = (
        properties(case, {"feed.concentration": {"glucose": "5 wt%", "gum": amount}}) for amount in ("0 g/L", "40 g/L")
    )
    assert math.log(both.viscosity / sugar.viscosity) == pytest.approx(INTRINSIC * 40, rel=0.01)


def test_a_trait_that_no_law_declares_is_refused_by_name(case, monkeypatch):
    monkeypatch.setattr(Gums, "traits", frozenset({Trait("stickiness", "a sticky solute")}))
    with pytest.raises(InputError, match='model is "fixed", which cannot carry gum, a sticky solute'):
        simulate(case)
