"""A cascade as a flow diagram. Stages stand in a row; retentates run above it, and permeates below."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from porewise.data.cases.schema.process import PRODUCTS, Cascade
from porewise.data.display import AREA, MASS_FLOW, PERCENT, PRESSURE
from porewise.data.errors import InputError
from porewise.flowsheets import Result
from porewise.flowsheets.optimization.layouts.routes import Routes

from .network import draw_network
from .style import COLOURS, FIGURE, plot

HALF_WIDTH, HALF_HEIGHT = 0.19, 0.55
LANE = 0.95
JOIN, TURN = 0.3, 0.27
"""How far before a stage its inflows meet, and how far behind it its retentate turns off."""

_COLOURS = {"permeate": COLOURS[0], "retentate": COLOURS[1], "feed": "black", "wash": COLOURS[2]}


def _product_solutes(result: Result) -> list[str]:
    """The solutes that the case names, or else the one with the highest yield."""
    case = result.case
    named = (case.optimize and case.optimize.solutes) or (case.costing and case.costing.product)
    solutes = list(case.components.solutes)
    return list(case.components.expand(named or [max(solutes, key=lambda name: result["yield"][name] or 0)], "product"))


class _Diagram:
    def __init__(self, result: Result, ax: Axes, cascade: Cascade) -> None:
        self._result, self._ax, self._product = result, ax, _product_solutes(result)
        self.routes, self._count = Routes.drawn(cascade, least=0.0), len(cascade.stages)
        self.places = {name: float(column) for column, name in enumerate(cascade.stages)}
        self.is_mixture = len(result.case.components.solutes) > len(self._product)
        self.title = " + ".join(self._product if len(self._product) <= 5 else [*self._product[:4], "..."])

    def _words(self, stream: str, share: float = 1.0, between: str = ", ") -> str:
        summary = self._result["streams"][stream]
        flows, parts = summary["mass_flow"], [f"{PERCENT.text(summary['mass_fraction'] or 0.0)} solutes"]
        solids = (summary["mass_fraction"] or 0.0) * sum(flows.values())
        if self.is_mixture and solids > 0:
            parts.append(f"{PERCENT.text(sum(flows[name] for name in self._product) / solids)} pure")
        flow = MASS_FLOW.text(share * sum(flows.values()), 4) + (f" ({100 * share:.0f} %)" if share < 1 else "")
        return f"{flow}\n{between.join(parts)}"

    def write(self, x: float, y: float, words: str, colour: str = "black", **place: Any) -> None:
        self._ax.text(x, y, words, color=colour, fontsize=7.5, **place)

    def pipe(self, points: Sequence[tuple[float, float]], kind: str) -> None:
        self._ax.plot(*zip(*points), color=_COLOURS[kind], linewidth=1.2)
        look = {"arrowstyle": "-|>", "color": _COLOURS[kind], "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        self._ax.annotate("", points[-1], points[-2], arrowprops=look)

    def stage(self, name: str) -> None:
        x, stage = self.places[name], self._result["stages"][name]
        self._ax.add_patch(
            Rectangle(
                (x - HALF_WIDTH, -HALF_HEIGHT), 2 * HALF_WIDTH, 2 * HALF_HEIGHT, facecolor="0.93", edgecolor="black"
            )
        )
        words = [
            textwrap.shorten(name, 14, placeholder=name[:11] + "..."),
            AREA.text(stage["area"]),
            PRESSURE.text(stage["pressure"]),
        ]
        self._ax.text(x, 0, "\n".join(words), ha="center", va="center", fontsize=8)
        self.pipe([(x - JOIN, 0), (x - HALF_WIDTH, 0)], "feed")
        if wash := self._result["streams"].get(f"{name}_wash"):
            self.pipe([(x, HALF_HEIGHT + 0.4), (x, HALF_HEIGHT)], "wash")
            words_of_wash = f"wash, {MASS_FLOW.text(sum(wash['mass_flow'].values()), 4)}"
            self.write(x, HALF_HEIGHT + 0.42, words_of_wash, _COLOURS["wash"], ha="center", va="bottom")

    def _inlet(self, place: str) -> float:
        return self.places.get(place, self._count + 0.12 * (place == "permeate")) - JOIN

    def streams(self) -> tuple[float, float]:
        """Each has a lane of its own, the shortest nearest to the row. Returns the lowest and the highest."""
        ways = [(*outlet, to, share) for outlet, own in self.routes.shares.items() for to, share in own.items()]
        ways.sort(key=lambda way: (way[2] in PRODUCTS, abs(self._inlet(way[2]) - self.places[way[0]])))
        drains = [way for way in ways if way[1:3] == ("permeate", "permeate")]
        bottom = -HALF_HEIGHT - LANE * (sum(way[1] == "permeate" for way in ways) - len(drains) + 1.4 * bool(drains))
        for name, side, _, share in drains:  # They share the lowest lane.
            self.pipe([(self.places[name], -HALF_HEIGHT), (self.places[name], bottom)], side)
            self._ax.plot([self.places[name], self._inlet(side)], [bottom] * 2, color=_COLOURS[side], linewidth=1.2)
            self.write(
                self.places[name] + 0.04,
                bottom + 0.08,
                self._words(f"{name}_{side}", share, "\n"),
                _COLOURS[side],
                va="bottom",
            )
        ways = [way for way in ways if way not in drains]
        lanes = {
            "permeate": -HALF_HEIGHT,
            "retentate": HALF_HEIGHT + 0.1 + 0.6 * any(n.endswith("_wash") for n in self._result["streams"]),
        }
        for name, side, to, share in ways:
            x, end = self.places[name], (self._inlet(to), bottom if to == "permeate" else 0.0)
            start = (x + HALF_WIDTH, 0.0) if side == "retentate" else (x, -HALF_HEIGHT)
            is_whole = self._result["streams"][f"{name}_{side}"] == self._result["streams"].get(to)
            if side == "retentate" and to != "permeate" and abs(end[0] - x - 1 + JOIN) < 1e-9:
                self.pipe([start, end], side)
                if not is_whole:
                    self.write(
                        x + 0.45,
                        -0.06,
                        self._words(f"{name}_{side}", share, "\n"),
                        _COLOURS[side],
                        ha="center",
                        va="top",
                    )
                continue
            lane, turn = lanes[side] + (LANE if side == "retentate" else -LANE), x + TURN * (side == "retentate")
            lanes[side] = lane
            corners = [start, (turn, start[1]), (turn, lane), (end[0], lane), end]
            self.pipe(corners[:-1] if abs(lane - end[1]) < 1e-9 else corners, side)
            is_forward = end[0] > turn
            words = self._words(f"{name}_{side}", share, "\n" if not is_forward or end[0] - turn < 1 else ", ")
            place = {"ha": "left" if is_forward else "right", "va": "bottom"}
            self.write(
                turn + (0.03 if is_forward else -0.03),
                lane + 0.05,
                words,
                _COLOURS[side],
                **place,
            )
        for side, y in (("retentate", 0.0), ("permeate", bottom)):
            self.pipe([(self._inlet(side), y), (self._count - 0.08, y)], side)
            self.write(
                self._count - 0.05, y, f"{side}\n" + self._words(side, between="\n"), _COLOURS[side], va="center"
            )
        self.pipe([(-0.45, 0), (-JOIN, 0)], "feed")
        self.write(-0.48, 0, "feed\n" + self._words("feed", between="\n"), ha="right", va="center")
        return bottom, lanes["retentate"]


@plot
def flow_diagram(result: Result, ax: Axes) -> None:
    """The units and streams of a cascade or of a ``Process``.

    Each stream has its flow and its mass fraction of solutes.

    Examples:
        >>> from porewise.flowsheets import simulate
        >>> result = simulate("cascade")
        >>> flow_diagram(result).get_title()
        'Flows, with the purity of DP3 + DP4 + DP5 + DP6 + DP7'
    """
    if "process" in result:
        draw_network(result, ax)
        return
    cascade = result.case.process if "stages" in result else None
    if not isinstance(cascade, Cascade):
        raise InputError("This result is not of a cascade, and so has no flow diagram.")
    diagram, count = _Diagram(result, ax, cascade), len(cascade.stages)
    for name in cascade.stages:
        diagram.stage(name)
    bottom, top = diagram.streams()
    ax.set(xlim=(-1.0, count + 0.5), ylim=(bottom - 0.6, top + 0.9))
    ax.set_title(f"Flows, with the purity of {diagram.title}" if diagram.is_mixture else "Flows")
    ax.set_axis_off()
    figure: Any = ax.figure
    if len(figure.axes) == 1 and tuple(figure.get_size_inches()) == FIGURE["figsize"]:
        figure.set_size_inches(
            max(min(1.85, 10.5 / (count + 1.5)) * (count + 1.5), 7.0), 0.4 + 0.55 * (top - bottom + 1.3)
        )
