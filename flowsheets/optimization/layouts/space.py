"""The stages that a layout may use, and the cases that are made of them."""

import copy
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from porewise.data.cases.case import Case, with_a_stage
from porewise.data.cases.dotted_keys import put
from porewise.data.cases.schema.process import PRODUCTS, Cascade, Size
from porewise.data.errors import InputError

from .routes import Routes

ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
CONNECTIONS = (*PRODUCTS, *(f"{side}_recycle" for side in PRODUCTS))
SIZES = ("area", "recovery")
CUTS = (0.005, 0.99)
"""The least and the most of a stage's inflow that permeates."""

LARGEST_SHARE = 0.999
_OF_QUALITY = ("purity", "yield", "concentration", "mass_fraction", "mass_flow", "rejection")
COARSE = {"pores": 12, "film_elements": 1, "elements": 1, "channel_elements": 1}
"""The meshes on which layouts are ranked. The best few are solved again on the case's own."""


@dataclass(frozen=True)
class Design:
    """Connections, and numbers in SI units: under case keys, and each stage's under ``size_key``."""

    routes: Routes
    values: Mapping[str, float]

    def unsplit(self) -> "Design":
        """The design with each stream going one way, where that still uses every stage."""
        routes = self.routes.unsplit(*self.routes.splits)
        return Design(routes, self.values) if routes.stages == self.routes.stages and routes.is_workable else self


def size_key(name: str, size: str) -> str:
    """``size`` is ``area``, ``recovery`` or ``cut``."""
    return f"process.stages.{name}.{size}"


def _as_cascade(table: dict[str, Any]) -> dict[str, Any]:
    """A module is a cascade of one stage."""
    process, task = table["process"], table["optimize"]
    own = {key: process.pop(key) for key in list(process) if key in Size.model_fields}
    process |= {"kind": "cascade", "stages": {"first": own}}
    sizes = "|".join(Size.model_fields)
    task["vary"] = {
        re.sub(rf"^process\.({sizes})\b", r"process.stages.first.\1", key): ends
        for key, ends in task.get("vary", {}).items()
    }
    return table


class LayoutSpace:
    """The drawn stages come first. Each further one is like the first, in its bounds and requirements too.

    Attributes:
        drawn: The case as a cascade.
        sign: Of the goal in what is to be lowered.
        may_blend: Whether a retentate may go into the permeate, and the other way round. If nothing is asked of the
            solutes, that would meet any recovery without a membrane.
    """

    def __init__(self, case: Case) -> None:
        assert case.optimize is not None and case.optimize.layout is not None
        if case.process.kind not in ("cascade", "module"):
            raise InputError('optimize.layout needs process.kind = "cascade", and a feed_flow.')
        table, self._name, most = with_a_stage(case.to_dict()), case.name, case.optimize.layout.stages
        self._table = table if case.process.kind == "cascade" else _as_cascade(table)
        self._tables = self._table["process"]["stages"]
        self._vary, self._required = (self._table["optimize"].get(key, {}) for key in ("vary", "subject_to"))
        self.drawn = Case.from_table(self._table, self._name)
        self.drawn.check_runnable()
        for name, key in product(
            self._tables, ("concentration_factor", "retentate_mass_fraction", "wash_ratio", "pump")
        ):
            if self._tables[name].get(key, True) is not True:
                raise InputError(
                    f"Remove {key} from the stage {name}: optimize.layout sizes each stage and gives it a pump."
                )
        if not self._vary and "element" in next(iter(self._tables.values())):
            raise InputError("optimize.vary is empty. Give bounds on the first stage's vessels.")
        for key, ends in self._vary.items():
            self.drawn.bounds(key, ends, "optimize.vary")
        assert isinstance(self.drawn.process, Cascade)
        self.drawn_routes, self.product = Routes.drawn(self.drawn.process), self.drawn.process.product
        self.sign = -1 if case.optimize.maximize else 1
        metrics = " ".join([case.optimize.goal, *self._required])
        self.may_blend = any(word in metrics for word in _OF_QUALITY)
        self._identity = json.dumps(self._table, default=str)
        further = [name for name in ORDINALS[len(self._tables) :] + ORDINALS if name not in self._tables]
        self.names = list(dict.fromkeys([*self._tables, *further]))[:most]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LayoutSpace) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def as_drawn(self) -> list[Case]:
        """The case's own question about its own cascade, unless that has too many stages."""
        if len(self._tables) > len(self.names) or not self._vary:
            return []
        return [self.drawn.updated({"optimize.layout": None})]

    def model_of(self, name: str) -> str:
        """The drawn stage that one is made like."""
        return name if name in self._tables else next(iter(self._tables))

    def has_cut(self, name: str) -> bool:
        """Whether a stage's size is free. Elements have their own counts."""
        return "element" not in self._tables[self.model_of(name)]

    def _for_stages(self, entries: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
        """The entries that are about no stage, and those about these stages."""
        stages = "|".join(map(re.escape, self._tables))
        about = re.compile(
            rf"((?:process\.)?stages\.|streams\.)({stages})((?:_(?:inlet|wash|permeate|retentate))?\..*)"
        )
        table = {}
        for key, entry in entries.items():
            if (match := about.fullmatch(key)) is None:
                table[key] = entry
            elif not match[3].startswith(tuple(f".{side}_recycle" for side in PRODUCTS)):
                table |= {match[1] + name + match[3]: entry for name in names if self.model_of(name) == match[2]}
        return table

    def kind_of(self, name: str) -> str:
        """The same for stages that can take each other's place."""
        entries = self._for_stages({**self._vary, **self._required}, [name])
        own = {key.replace(f".{name}", ".", 1): entry for key, entry in entries.items() if f".{name}" in key}
        free = (*CONNECTIONS, *SIZES, *(key.rpartition(".")[2] for key in own if key.startswith("process.")))
        table = {key: part for key, part in self._tables[self.model_of(name)].items() if key not in free}
        return json.dumps([table, own], sort_keys=True, default=str)

    def in_order_of_flow(self, design: Design) -> Design:
        """Stages of one kind swap names, so that the earlier ones come first along the flow."""
        routes, names = design.routes, dict[str, str]()
        for old in (place for place in routes.in_order_of_flow() if place not in PRODUCTS):
            free = (new for new in self.names if new not in names.values())
            names[old] = next(new for new in free if self.kind_of(new) == self.kind_of(old))
        shares = {
            (names[old], side): {names.get(to, to): share for to, share in routes.shares[old, side].items()}
            for old in sorted(names, key=lambda old: self.names.index(names[old]))
            for side in PRODUCTS
        }
        stage = re.compile(r"(?<=^process\.stages\.)[^.]+")
        values = {stage.sub(lambda old: names.get(old[0], ""), key): x for key, x in design.values.items()}
        return Design(Routes(shares), values)

    def _table_of(self, routes: Routes) -> dict[str, Any]:
        table, stages = copy.deepcopy(self._table), {}
        for name in routes.stages:
            own = copy.deepcopy(self._tables[self.model_of(name)])
            stages[name] = stage = {key: part for key, part in own.items() if key not in CONNECTIONS}
            for side in PRODUCTS:
                (stage[side], _), *others = routes.shares[name, side].items()
                stage |= {f"{side}_recycle": {"to": place, "share": float(share)} for place, share in others}
        table["process"]["stages"], task = stages, table["optimize"]
        del task["layout"]
        task |= {
            "vary": self._for_stages(self._vary, list(stages)),
            "subject_to": self._for_stages(self._required, list(stages)),
        }
        unused = {"process.wash": not any("wash_flow" in s and "wash" not in s for s in stages.values())}
        unused |= {key: all(key in stage for stage in stages.values()) for key in ("membrane", "channel")}
        unused["operation"] = all("pressure" in stage for stage in stages.values())
        for prefix in filter(unused.get, unused):
            task["vary"] = {key: ends for key, ends in task["vary"].items() if not key.startswith(f"{prefix}.")}
            if prefix == "process.wash":
                put(table, prefix, None)
        return table

    def superstructure(self, names: Sequence[str]) -> Case:
        """The stages in a row, on coarse meshes. Bounds on their sizes are requirements, since their cuts are moved."""
        ahead = [*names[1:], "retentate"]
        row = {
            (n, side): {to if side == "retentate" else side: 1.0} for n, to in zip(names, ahead) for side in PRODUCTS
        }
        table = self._table_of(Routes(row))
        task, sizes = table["optimize"], {}
        for name in filter(self.has_cut, names):
            for size in SIZES:
                put(table, size_key(name, size), None)
                if ends := task["vary"].pop(size_key(name, size), None):
                    sizes[f"stages.{name}.{size}"] = dict(zip(("min", "max"), ends))
            put(table, size_key(name, "recovery"), 0.5)
            task["vary"][size_key(name, "recovery")] = list(CUTS)
        task["subject_to"] = task["subject_to"] | sizes
        meshes = {key: min(most, getattr(self.drawn.numerics, key)) for key, most in COARSE.items()}
        table["numerics"] = table.get("numerics", {}) | meshes
        return Case.from_table(table, self._name)

    def cascade(self, design: Design) -> Case:
        """An ordinary case, whose ``optimize.vary`` holds the stages' sizes and the shares of split streams."""
        table = self._table_of(design.routes)
        vary = table["optimize"]["vary"]
        for name in filter(self.has_cut, design.routes.stages):
            stage = table["process"]["stages"][name]
            if not any(size_key(name, size) in vary for size in SIZES):
                if "wash_flow" in stage:  # Its recovery may exceed 1.
                    area = design.values.get(size_key(name, "area")) or self.drawn.numbers().get(
                        size_key(self.model_of(name), "area"), 1.0
                    )
                    vary[size_key(name, "area")] = [f"{factor * area:.3g} m^2" for factor in (0.01, 100)]
                else:
                    vary[size_key(name, "recovery")] = list(CUTS)
        for name, side in design.routes.splits:
            vary[f"process.stages.{name}.{side}_recycle.share"] = [0.0, LARGEST_SHARE]
        case = Case.from_table(table, self._name)
        bounds = case.decisions()
        return case.specified(
            {key: bounds[key][0].written(design.values[key]) for key in bounds if key in design.values}
        )
