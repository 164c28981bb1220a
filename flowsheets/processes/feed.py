"""A case's feed, as equations on an IDAES state."""

from pyomo.environ import Block, Constraint, Var, units, value

from porewise.data.cases.case import Case
from porewise.data.errors import InputError
from porewise.data.library.solutes import WATER
from porewise.models.intermediates import Intermediates
from porewise.models.physics.smooth import Scalar
from porewise.models.properties.liquid import Liquid
from porewise.models.properties.medium import Medium, Mixture
from porewise.models.properties.package import SolutionStateData
from porewise.models.settings import Settings, magnitude
from porewise.models.solver.definitions import add_definition

from .recipe import Recipe

TYPICAL_DENSITY = 1000.0


class FeedSpecification:
    """Gives ``state`` the case's temperature and composition, and the flow ``total``, by mass or by volume."""

    def __init__(self, parent: Block, case: Case, state: SolutionStateData, total: Scalar, is_volume: bool) -> None:
        self._case, self._feed, self._state = case, case.feed, state
        self._mixture: Mixture = state.params.mixture
        self.settings = Settings(
            parent, "feed_settings", case.feed.model_copy(update={"pH": None, "protein_charge": None})
        )
        block = self._block = parent.feed_settings
        block.density = Var(
            initialize=TYPICAL_DENSITY, bounds=(100, None), units=units.kg / units.m**3, doc="Of the feed"
        )
        self.mass_flow = total * magnitude(block.density) if is_volume else total
        self.define = Intermediates(block)
        define = self.define.within("liquid")
        self.recipe = self._recipe(magnitude(block.density))
        fractions = {n: define("mass_fraction", "Mass fraction", w, n) for n, w in self.recipe.mass_fractions.items()}
        medium = Medium(self._mixture, self.settings.view.temperature, self.define.within("medium"))
        self.liquid = Liquid.by_mass(medium, fractions, define=define)
        block.mixing = Constraint(expr=magnitude(block.density) / self.liquid.density == 1, doc="The feed's density")

        fractions[WATER] = 1 - sum(fractions.values())
        flows, rate = state.flow_mass_phase_comp, self.mass_flow * units.kg / units.s
        add_definition(block, "flows", list(flows), lambda key: (flows[key], fractions[key[1]] * rate))
        add_definition(block, "heat", [0], lambda _: (state.temperature, block.temperature))

    def _recipe(self, density: Scalar) -> Recipe:
        return Recipe(self._case, self.settings.view, self._mixture, density)

    def guess(self) -> None:
        """Give the state its values, or refuse a feed that cannot exist."""
        medium, density = Medium(self._mixture, value(self.settings.view.temperature)), TYPICAL_DENSITY
        key = "feed.mass_fraction" if self._feed.concentration is None else "feed.concentration"
        for _ in range(1 if self._feed.concentration is None else 25):
            recipe = self._recipe(density)
            fractions = {name: max(value(w), 0.0) for name, w in recipe.mass_fractions.items()}
            excess = max(sum(fractions.values()) / 0.999, 1.0)
            liquid = Liquid.by_mass(medium, {name: w / excess for name, w in fractions.items()})
            density, previous = value(liquid.density), density
            if abs(density - previous) < 1e-9:
                break
        recipe.check()
        if excess > 1:
            raise InputError(
                f"{key} is more than a litre can hold, or else far beyond the range of the density's law. Lower it, "
                "or check its unit."
            )
        liquid.check_as_feed(key)
        self._block.density.set_value(density, skip_validation=True)
        self._state.temperature.set_value(medium.temperature)
        fractions[WATER] = 1 - sum(fractions.values())
        for (_, name), flow in self._state.flow_mass_phase_comp.items():
            flow.set_value(fractions[name] * value(self.mass_flow))
