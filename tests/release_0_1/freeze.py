"""Wrote ``stored/``. It is run once, as a module, in an environment that has release 0.1.0 installed.

Its argument is a checkout of that release.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from porewise.data import load_case
from porewise.data.schema.base import Table
from porewise.flowsheets import Result, fit, optimize, pareto, predict, properties, simulate, sweep
from porewise.models import save_solution

from . import programs
from .programs import STORED, command

FIXED = {"model": "fixed", "rejection": {"DP1": 0.1, "DP4": 0.95}, "permeability": "2.5 L/(m^2*h*bar)"}
STAGES = {
    "a": {"recovery": 0.3, "retentate": "b", "retentate_recycle": {"to": "a", "share": 0.2}},
    "b": {"area": "1 m^2", "mixing": "well_mixed", "wash_flow": "20 kg/h", "permeate": "a"},
}
CALIBRATED = {"physics.properties": "calibrated"}
VARIANTS = {
    "calibrated": ("fos", CALIBRATED),
    "pore_options": ("fos", CALIBRATED | {f"membrane.{k}": True for k in ("staverman", "nonideal_pores", "backflow")}),
    "wide_pores": ("fos", CALIBRATED | {"membrane.pore_radius": "5 nm", "membrane.shape": "capsule"}),
    "salty_sugar": (
        "glucose",
        CALIBRATED
        | {"feed.concentration": {"sucrose": "100 g/L", "NaCl": "0.1 mol/L"}, "operation.pressure": "20 bar"},
    ),
    "simple_protein": ("bsa", {"channel.polarization": "film", "operation.pressure": "1 bar"}),
    "two_stages": (
        "fos",
        programs.TWO_SUGARS
        | {"feed.mass_fraction": 0.1, "membrane": FIXED, "optimize": None, "costing": {}}
        | {"process": {"kind": "cascade", "feed_flow": "150 kg/h", "stages": STAGES}},
    ),
}


def store(name, result):
    """Two rows of each profile are enough to hold its columns."""
    data = result.to_dict()
    for table in data.get("profiles", {}).values():
        table.update({column: cells[:1] + cells[-1:] for column, cells in table.items()})
    Result(data).save(STORED / f"results/{name}.json")


def case_keys(kind=Table):
    return {key for table in kind.__subclasses__() for key in (*table.model_fields, *case_keys(table))}


def freeze_cases():
    command("examples", "--out", STORED / "cases")
    for name, (example, changes) in VARIANTS.items():
        (STORED / f"cases/{name}.toml").write_text(load_case(example, changes).to_toml())
    for path in sorted(STORED.glob("cases/*.toml")):
        store(f"simulate-{path.stem}", simulate(path))
    for name in ("fos", "bsa", "ethanol", "salty_sugar"):
        store(f"properties-{name}", properties(STORED / f"cases/{name}.toml"))
    for name in ("fos", "bsa_clean", "calibrated"):
        store(f"optimize-{name}", optimize(STORED / f"cases/{name}.toml"))
    store("fit-pore_theory", fitted := fit("pore_theory", "pore_theory_synthetic.csv"))
    store("predict-pore_theory", predict(fitted, samples=32))
    store("sweep-ethanol", sweep("ethanol", {"operation.pressure": "5 bar:30 bar:3"}))
    store("pareto-fos", pareto("fos", between=("purity", "solute_mass_flux"), points=2))


def freeze_folders():
    command(*programs.FIT, "--out", STORED / "fit")
    command(*programs.SWEEP, "--out", "whole")
    lines = Path("whole/points.jsonl").read_text().splitlines(keepends=True)
    (STORED / "sweep").mkdir()
    (STORED / "sweep/points.jsonl").write_text("".join(lines[:4]) + lines[4][:40])


def freeze_solutions():
    for name, build in programs.FLOWSHEETS.items():
        model = build(True)
        if name == "by_hand":
            module = model.fs.module
            for component, flow in {"H2O": 0.09, "glucose": 0.005, "raffinose": 0.005}.items():
                module.inlet.flow_mass_phase_comp[0, "Liq", component].fix(flow)
            module.inlet.temperature.fix(313.15)
            module.inlet.pressure.fix(16e5)
            module.membrane.pore_radius.fix(1e-9)
            module.recovery.fix(0.3)
            module.initialize()
        save_solution(model, STORED / f"solutions/{name}.json")


def freeze_tutorials(checkout):
    (STORED / "tutorials").mkdir()
    numbers = {}
    for page in (
        checkout / "README.md",
        *sorted(checkout.glob("docs/tutorials/*.md")),
        checkout / "docs/architecture.md",
    ):
        blocks = [match[0] for match in programs.BLOCK.finditer(page.read_text()) if match[2] != "bat"]
        (kept := STORED / f"tutorials/{page.stem.lower()}.txt").write_text("\n\n".join(blocks) + "\n")
        results, namespace = programs.run_tutorial(kept)
        numbers[kept.stem] = {
            name: programs.numbers_in(found | {"points": found["points"][:2]} if found["kind"] == "sweep" else found)
            for name, found in results.items()
        }
        if "fs" in namespace:
            numbers[kept.stem]["by hand"] = {"area": namespace["fs"].module.area.value}
    (STORED / "tutorials/numbers.json").write_text(json.dumps(numbers, indent=0))


if __name__ == "__main__":
    release = Path(sys.argv[1]).absolute()
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    os.chdir(tempfile.mkdtemp())
    (STORED / "interface.json").write_text(json.dumps(programs.interface() | {"case_keys": sorted(case_keys())}))
    freeze_cases()
    freeze_folders()
    freeze_solutions()
    freeze_tutorials(release)
