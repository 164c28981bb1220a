"""Small cases and reference tables that several test files use."""

from pathlib import Path

import pandas as pd

from porewise.data import load_case

ROOT = Path(__file__).parent.parent
LMH = 1 / 3.6e6
SUGARS = [f"DP{n}" for n in range(1, 8)]
FIXED = {"model": "fixed", "rejection": {"DP1": 0.1, "DP4": 0.95}, "permeability": "2.5 L/(m^2*h*bar)"}
MODULE = {"kind": "module", "feed_flow": "150 kg/h", "recovery": 0.4}
BATCH = {"kind": "batch", "volume": "100 L", "area": "10 m^2", "steps": [{"concentrate": 1.5}, {"diafilter": 1}]}
LAWS = {
    "pore": {"pore_radius": "1.29 nm", "pore_radius_std": "0.17 nm"},
    "extended_pore": {"pore_radius": "0.9 nm"},
    "solution_diffusion": {"solute_permeability": {"DP1": "5 um/s", "DP4": "0.2 um/s"}},
    "spiegler_kedem": {
        "solute_permeability": {"DP1": "5 um/s", "DP4": "0.2 um/s"},
        "reflection": {"DP1": 0.4, "DP4": 0.95},
    },
    "fixed": {"rejection": FIXED["rejection"]},
}


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv").to_dict("records")


def two_sugars(law="pore", changes=None):
    """A 10 % syrup of DP1 and DP4 in the example's spiral-wound channel, on coarse meshes."""
    small = {
        "feed.mass_fraction": 0.1,
        "feed.composition": {"DP1": 1, "DP4": 1},
        "membrane": {"model": law, "permeability": FIXED["permeability"], **LAWS[law]},
        "membrane.permeability_temperature": "45 degC",
        "numerics": {"pores": 12, "film_elements": 1, "elements": 1},
        "optimize": None,
    }
    return load_case("fos", small).updated(changes or {})


def assert_balances_close(streams, entering=("feed", "wash"), leaving=("permeate", "retentate")):
    for component in streams[entering[0]]["mass_flow"]:
        into, out = (
            sum(streams[s]["mass_flow"][component] for s in side if s in streams) for side in (entering, leaving)
        )
        assert abs(out - into) <= 1e-8 * into, component


CHARGED = {
    "model": "dspm_de",
    "pore_radius": "0.5 nm",
    "thickness_over_porosity": "1.33 um",
    "charge_density": "-27 mol/m^3",
    "pore_dielectric": 41.3,
    "permeability": "10 L/(m^2*h*bar)",
}


def water(amounts, changes=None):
    """Salts, ions and others in mol/m3, at 25 degC and 10 bar, on charged pores behind a film of 30 um."""
    table = {
        "feed": {"temperature": "25 degC", "concentration": {name: f"{c} mol/m^3" for name, c in amounts.items()}},
        "membrane": CHARGED,
        "channel": {"film_thickness": "30 um"},
        "operation": {"pressure": "10 bar"},
    }
    return load_case(table, changes)


def antibody(changes=None):
    """10 g/L with a charge of 10 in 150 mmol/L of NaCl, held back under a film of one coefficient, on coarse meshes."""
    table = {
        "feed": {"temperature": "25 degC", "concentration": {"IgG": "10 g/L", "NaCl": "150 mmol/L"}},
        "solutes": {"IgG": {"charge": 10, "molar_volume": "148 L/mol", "gel_volume_fraction": 0.3}},
        "membrane": {"model": "retentive", "permeability": "200 L/(m^2*h*bar)"},
        "channel": {"mass_transfer_coefficient": "10 um/s"},
        "operation": {"pressure": "3 bar"},
        "numerics": {"elements": 2, "channel_elements": 1},
    }
    return load_case(table, changes)
