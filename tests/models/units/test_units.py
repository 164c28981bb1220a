"""One harness for every unit, and what else IDAES expects of them."""

import io
import json

import pytest
from idaes.core import FlowsheetBlock
from idaes.core.initialization import BlockTriangularizationInitializer, InitializationStatus
from idaes.core.scaling import get_scaling_factor
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import Feed, Mixer, Product, Pump, Separator
from pyomo.environ import ConcreteModel, Var, assert_optimal_termination, value
from pyomo.util.check_units import assert_units_consistent

from porewise.data import InputError
from porewise.flowsheets import build_flowsheet, simulate
from porewise.models import (
    MembraneBatch,
    MembraneCell,
    MembraneModule,
    SolutionProperties,
    get_solver,
    restore_solution,
    save_solution,
    use_as_default_solver,
)
from tests.cases import BATCH, CHARGED, FIXED, MODULE, two_sugars

SUGAR = {"H2O": 0.9, "DP1": 0.05, "DP4": 0.05}
PROTEIN = {"H2O": 0.986, "BSA": 0.005, "NaCl": 0.009}
TABLES = {name: two_sugars().to_dict()[name] for name in ("membrane", "channel", "numerics")}
CHANNEL = {
    "membrane": {"model": "retentive", "permeability": "1.56e-6 m/(s*bar)"},
    "channel": {"outlet_film_thickness": "137 um"},
}
IONS = {"H2O": 0.99, "Na": 2.299e-3, "Mg": 0.4861e-3, "Cl": 4.963e-3, "glucose": 2e-3}
IONIC = {"membrane": CHARGED, "channel": {"film_thickness": "20 um"}, "numerics": {"elements": 1, "pore_elements": 2}}
COLLOIDS = {"H2O": 0.98, "IgG": 0.01, "lysozyme": 1e-3, "histidine": 3e-3, "Na": 2.299e-3, "Cl": 3.9e-3}
UF = {
    "membrane": {"model": "retentive", "permeability": "5 LMH/bar"},
    "channel": {"diameter": "1 mm", "length": "0.3 m", "velocity": "1 m/s"},
    "numerics": {"elements": 1, "channel_elements": 1, "film_elements": 1},
}

# The class, its feed, its options, and what else is fixed.
UNITS = {
    "cell": (MembraneCell, SUGAR, TABLES, {}),
    "protein channel": (MembraneCell, PROTEIN, CHANNEL, {}),
    "module by recovery": (MembraneModule, SUGAR, TABLES, {"recovery": 0.3}),
    "mixed module by area": (MembraneModule, SUGAR, TABLES | {"mixing": "well_mixed"}, {"area": 20}),
    "batch": (MembraneBatch, SUGAR, TABLES | {"steps": BATCH["steps"]}, {"area": 2, "volume": 0.1}),
    "proteins among ions": (MembraneCell, COLLOIDS, UF, {}),
    "module with proteins": (MembraneModule, COLLOIDS, UF | {"channel": {"film_thickness": "9 um"}}, {"recovery": 0.5}),
    "cell with ions": (MembraneCell, IONS, IONIC, {}),
    "module with ions": (MembraneModule, IONS, IONIC, {"recovery": 0.5}),
    "mixed module with ions": (MembraneModule, IONS, IONIC | {"mixing": "well_mixed"}, {"area": 10}),
    "batch with ions": (MembraneBatch, IONS, IONIC | {"steps": BATCH["steps"]}, {"area": 2, "volume": 0.1}),
}


def flowsheet(flows):
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = SolutionProperties(solutes=list(flows)[1:], pH=7.2)
    return model


def fix(port, flows, pressure=2.1e6):
    for name, flow in flows.items():
        port.flow_mass_phase_comp[0, "Liq", name].fix(flow)
    port.temperature.fix(318.15)
    port.pressure.fix(pressure)


def build(kind, flows, options, specifications):
    model = flowsheet(flows)
    unit = model.fs.unit = kind(property_package=model.fs.properties, **options)
    fix(unit.inlet, flows)
    for name, number in specifications.items():
        unit.component(name).fix(number)
    return model, unit


def fixed_variables(model):
    return {v.name: v.value for v in model.component_data_objects(Var) if v.fixed}


def assert_sound(model):
    """IDAES's interval analysis cannot see that a logarithm's argument stays positive, so that part is left out."""
    assert degrees_of_freedom(model) == 0
    assert_units_consistent(model)
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True, ignore_unit_consistency=True)


@pytest.mark.parametrize("name", UNITS)
def test_unit(name):
    model, unit = build(*UNITS[name])
    assert_sound(model)
    before, initializer = fixed_variables(model), unit.default_initializer()
    assert initializer.initialize(unit) == InitializationStatus.Ok
    assert fixed_variables(model) == before
    flux = unit.flux.value
    unit.default_scaler().scale_model(unit)
    unit.initialize()
    assert get_scaling_factor(unit.flux) == pytest.approx(1 / flux)
    assert_optimal_termination(get_solver().solve(model))
    assert unit.flux.value == pytest.approx(flux, rel=1e-7)
    for component, flow in UNITS[name][1].items():
        wash = value(getattr(unit, "wash_flow", 0)) * (component == "H2O")
        leaving = sum(port.flow_mass_phase_comp[0, "Liq", component].value for port in (unit.permeate, unit.retentate))
        assert leaving == pytest.approx(flow + wash, rel=1e-8)
    unit.report(ostream=(report := io.StringIO()))
    assert "flux" in report.getvalue() and "permeate" in report.getvalue()


def test_a_cases_flowsheet_is_sound_and_solved():
    stages = {"a": {"recovery": 0.3, "retentate": "b"}, "b": {"area": "1 m^2", "permeate": "a"}}
    case = two_sugars(
        "fixed", {"process": {"kind": "cascade", "feed_flow": "150 kg/h", "stages": stages}, "costing": {}}
    )
    model = build_flowsheet(case)
    assert_sound(model)
    model.case_variables["operation.pressure"].fix(2.5e6)
    assert_optimal_termination(get_solver().solve(model))
    assert value(model.fs.costing.cost_per_kg) == pytest.approx(
        simulate(case, {"operation.pressure": "25 bar"}).cost, rel=1e-6
    )


def test_idaess_structural_report_runs():
    DiagnosticsToolbox(build_flowsheet(two_sugars("spiegler_kedem"))).report_structural_issues(stream := io.StringIO())
    assert "Inconsistent" not in stream.getvalue() and "Model Statistics" in stream.getvalue()


def test_a_failure_leaves_no_trace():
    model, unit = build(MembraneModule, SUGAR, TABLES | {"membrane": FIXED}, {"recovery": 0.3})
    unit.initialize()
    area, before = unit.area.value, fixed_variables(model)
    unit.recovery.fix(0.99)
    with pytest.raises(InitializationError, match="is reachable"):
        unit.initialize()
    unit.recovery.fix(0.3)
    unit.initialize()
    assert (unit.area.value, fixed_variables(model)) == (pytest.approx(area, rel=1e-10), before)


def test_stock_initializers_run_on_our_solver():
    use_as_default_solver()
    model = flowsheet(SUGAR)
    fs, package = model.fs, {"property_package": model.fs.properties}
    fs.feed, fs.pump, fs.mixer, fs.splitter, fs.product = (
        u(**package) for u in (Feed, Pump, Mixer, Separator, Product)
    )
    for port in (
        fs.feed.outlet,
        fs.pump.inlet,
        fs.mixer.inlet_1,
        fs.mixer.inlet_2,
        fs.splitter.inlet,
        fs.product.inlet,
    ):
        fix(port, SUGAR, 1e5)
    fs.pump.deltaP.fix(1e6)
    fs.pump.efficiency_pump.fix(0.8)
    fs.splitter.split_fraction[0, "outlet_1"].fix(0.25)
    for unit in (fs.feed, fs.pump, fs.mixer, fs.splitter, fs.product):
        unit.initialize()
        assert unit.default_initializer().initialize(unit) == InitializationStatus.Ok
    assert BlockTriangularizationInitializer().initialize(fs.pump) == InitializationStatus.Ok
    density = value(fs.feed.properties[0].dens_mass_phase["Liq"])
    assert fs.pump.work_mechanical[0].value == pytest.approx(1e6 / density / 0.8, rel=1e-3)
    assert fs.mixer.outlet.flow_mass_phase_comp[0, "Liq", "DP1"].value == pytest.approx(0.1)
    assert fs.splitter.outlet_1.flow_mass_phase_comp[0, "Liq", "H2O"].value == pytest.approx(0.225)


def test_a_saved_solution_restores_whole_or_not_at_all(tmp_path):
    case, path = two_sugars("fixed", {"process": MODULE}), tmp_path / "solution.json"
    save_solution(build_flowsheet(case), path)
    assert json.loads(path.read_text())["format"] == 2
    restore_solution(fresh := build_flowsheet(case, solve=False), path)
    assert fresh.fs.unit.area.value == pytest.approx(simulate(case).area)
    finer = build_flowsheet(case, {"numerics.elements": 2}, solve=False)
    before = [v.value for v in finer.component_data_objects(Var)]
    with pytest.raises(InputError, match="different mesh"):
        restore_solution(finer, path)
    assert [v.value for v in finer.component_data_objects(Var)] == before
