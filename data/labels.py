"""Keys in words, for tables, plots and sentences. Names that users chose stay as they are."""

_WORDS = {
    "pore_radius_std": "spread of the pore radius",
    "thickness_over_porosity": "thickness over porosity",
    "concentrate": "concentration factor",
    "diafilter": "wash volumes",
    "reflection": "reflection coefficient",
    "reynolds": "Reynolds number",
    "reynolds_exponent": "Reynolds exponent",
    "sherwood_coefficient": "Sherwood coefficient",
    "cutoff": "cut-off",
    "aicc": "AICc",
    "std_error": "standard error",
    "earlier_std_error": "standard error so far",
    "lower_95": "95 % from",
    "upper_95": "95 % to",
    "cost_breakdown": "cost",
    "composition": "share in the feed",
    "pore_dielectric": "dielectric constant in the pores",
    "vessels": "number of vessels",
    "points": "measurements",
    "ipopt": "IPOPT",
}
_SILENT = ("membrane", "operation", "process", "physics", "optimize", "channel")
"""Tables whose keys speak for themselves."""

_SPOKEN = {"costing": "price of", "datasheet": "data sheet's", "optimum": "best"}
_SPOKEN |= {"permeate_recycle": "permeate's diverted", "retentate_recycle": "retentate's diverted"}
_OWNERS = {"stages": "of stage", "steps": "of step", "solutes": "of", "streams": "in"}
"""The next part of a key is a name or a number."""

_PREFIXES = ("feed", "fouling", "wash", "element", *_SPOKEN)


def _plain(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def words_for(key: str) -> str:
    """``process.stages.first.area`` is "area of stage first", and ``purity.DP1`` "purity of DP1"."""
    if "*" in key:
        return " times ".join(words_for(factor.strip()) for factor in key.split("*"))
    parts, before, after = key.split("."), list[str](), list[str]()
    while len(parts) > 1 and parts[0] in (*_SILENT, *_PREFIXES, *_OWNERS):
        table = parts.pop(0)
        if table in _OWNERS and len(parts) > 1:
            after.insert(0, f"{_OWNERS[table]} {parts.pop(0)}")
        elif table in _PREFIXES and parts[0] != "composition":
            before.append(_SPOKEN.get(table, _plain(table)))
    quantity, name = parts[0], ".".join(parts[1:])
    name = _plain(name) if quantity == "cost_breakdown" else name
    return " ".join([*before, _plain(quantity), *([f"of {name}"] if name else []), *after])
