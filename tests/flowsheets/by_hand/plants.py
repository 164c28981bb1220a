"""Processes as a user would write them."""

from idaes.models.unit_models import Pump, Separator
from pyomo.environ import ConcreteModel, Constraint, Var, units

from porewise.data import load_case
from porewise.flowsheets import Process
from porewise.models import MembraneCosting, MembraneModule, SolutionFeed, Tank, connect, new_flowsheet

PORES = {"model": "pore", "pore_radius": "1.1 nm", "permeability": "3 LMH/bar", "permeability_temperature": "40 degC"}
FILM = {"polarization": "film", "mass_transfer_coefficient": "3e-5 m/s"}
COARSE = {"elements": 1}


def loop(membrane=PORES):
    """A module, half of whose retentate goes round again."""
    fs = new_flowsheet(["glucose", "raffinose"])
    sugars = {"glucose": 1, "raffinose": 1}
    fs.feed = SolutionFeed(flow="360 kg/h", temperature="40 degC", mass_fraction="8 Brix", composition=sugars)
    fs.tank, fs.pump, fs.splitter = Tank(temperature="40 degC"), Pump(), Separator(outlet_list=["out", "back"])
    fs.module = MembraneModule(membrane=membrane, channel=FILM, numerics=COARSE)
    connect(fs.feed, fs.tank, fs.pump, fs.module, fs.splitter)
    connect(fs.splitter.back, fs.tank)
    fs.pump.deltaP.fix(15e5)
    fs.pump.efficiency_pump.fix(1)
    fs.module.area.fix(4)
    fs.splitter.split_fraction[0, "back"].fix(0.5)
    fs.costing = MembraneCosting(prices={"product": ["raffinose"]})
    fs.costing.cost_plant(fs.splitter.out)
    inputs = {"area": fs.module.area, "pressure": fs.pump.deltaP, "brix": fs.feed.mass_fraction}
    inputs |= {"pore_radius": fs.module.membrane.pore_radius} if "pore_radius" in membrane else {}
    inputs |= {"permeability": fs.module.membrane.permeability} if "permeability" in membrane else {}
    return Process(fs, inputs, {"flux": fs.module.flux, "recovery": fs.module.recovery})


def loop_as_case(membrane=PORES):
    """The same in a case's terms."""
    feed = {"temperature": "40 degC", "mass_fraction": 0.08, "composition": {"glucose": 1, "raffinose": 1}}
    stage = {"area": "4 m^2", "pressure": "15 bar", "retentate_recycle": {"to": "module", "share": 0.5}}
    process = {"kind": "cascade", "feed_flow": "360 kg/h", "stages": {"module": stage}}
    tables = {"feed": feed, "membrane": membrane, "channel": FILM, "numerics": COARSE, "process": process}
    return load_case(tables | {"costing": {"product": ["raffinose"]}})


def cascade():
    """A copy of the example of that name."""
    case = load_case("cascade").to_dict()
    fs = new_flowsheet(list(case["feed"]["composition"]))
    fs.feed = SolutionFeed(solids_flow=case["process"]["solids_flow"], **case["feed"])
    fs.first = MembraneModule(membrane=case["membrane"], channel=case["channel"], numerics=COARSE)
    shared = {"membrane": fs.first.membrane, "channel": fs.first.channel, "numerics": COARSE}
    fs.second, fs.third = MembraneModule(**shared), MembraneModule(**shared)
    inputs = {"feed.mass_fraction": fs.feed.mass_fraction}
    for name, inlets in (("first", 2), ("second", 1), ("third", 2)):
        tank, pump, module = Tank(num_inlets=inlets, temperature="45 degC"), Pump(), fs.component(name)
        fs.add_component(f"{name}_tank", tank)
        fs.add_component(f"{name}_pump", pump)
        connect(tank, pump, module)
        pump.efficiency_pump.fix(1)
        for key, variable in (("area", module.area), ("pressure", module.transmembrane_pressure)):
            variable.fix(float(load_case("cascade").number(f"process.stages.{name}.{key}")))
            inputs[f"process.stages.{name}.{key}"] = variable
    connect(fs.feed, fs.first_tank)
    connect(fs.first.retentate, fs.second_tank)
    connect(fs.first.permeate, fs.third_tank)
    connect(fs.second.permeate, fs.third_tank)
    connect(fs.third.retentate, fs.first_tank)
    fs.costing = MembraneCosting(prices=case["costing"])
    fs.costing.cost_plant(fs.second.retentate)
    return Process(fs, inputs)


def mixing(rate_constant=0.5):
    """A tank with a first-order reaction, which has no membrane, no unit and no case. Its outlet is c0 / (1 + k t)."""
    model = ConcreteModel()
    model.time, model.k = Var(bounds=(0, None), units=units.min), Var(bounds=(0, None), units=1 / units.min)
    model.left = Var(initialize=1)
    model.time.fix(2)
    model.k.fix(rate_constant)
    model.balance = Constraint(expr=1 - model.left == model.k * model.time * model.left)
    outputs = {"left": model.left, "rate": (1 - model.left) / model.time, "merit": model.left * (1 - model.left)}
    return Process(model, {"time": model.time, "k": model.k}, outputs)
