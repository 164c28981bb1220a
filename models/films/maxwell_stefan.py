"""The Maxwell-Stefan film of neutral solutes, with friction between them and activities from the hydration law."""

from pyomo.environ import Constraint, exp, sqrt, value

from porewise.data.cases.schema.membrane import Channel, Numerics

from ..domain import RADAU_POINTS, State, add_domain
from ..physics.smooth import Scalar
from ..point import Profiles, Summary
from ..properties.liquid import Liquid
from ..properties.species import first_given
from .stagnant_layer import StagnantLayer


class MaxwellStefanFilm(StagnantLayer):
    """Eqs. 4, 5, 8 and 9 of the sugar paper, divided by each mole fraction and so in its logarithm.

    The domain runs from the wall to the bulk. In that direction the equations are stable at any Peclet number.
    """

    citation = "Maxwell-Stefan film: Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161"
    profile_tables = ("film",)

    @classmethod
    def mesh_points(cls, table: Channel, numerics: Numerics) -> int:
        return RADAU_POINTS * numerics.film_elements

    def build(self) -> None:
        block, polarization = self.block, self.point.block.log_polarization
        self.depths = add_domain(block, "depth", self.setup.numerics.film_elements, self._states())
        self.liquids = {depth: self._liquid_at(depth) for depth in self.depths}
        block.at_wall = Constraint(
            self.solutes, rule=lambda b, n: b.log_ratio[0, n] == polarization[n], doc="The film starts at the wall"
        )
        block.at_bulk = Constraint(self.solutes, rule=lambda b, n: b.log_ratio[1, n] == 0, doc="It ends in the bulk")
        self._add_force_balances()

    def _states(self) -> dict[str, State]:
        return {"log_ratio": State("ln of the mole fraction over the bulk's", self.solutes)}

    def _force(self, name: str, depth: float) -> Scalar:
        """On a solute, over R T, beyond that of its activity."""
        return 0.0

    def _own_layer(self, name: str) -> Scalar | None:
        """Of a solute that meets the mixture as it would pure water: its layer's thickness over the others'."""
        return None

    def _liquid_at(self, depth: float) -> Liquid:
        if depth == 0:
            return self.point.wall
        if depth == 1:
            return self.point.bulk
        ratios = {name: exp(self.block.log_ratio[depth, name]) for name in self.solutes}
        return self.point.bulk.nearby(ratios, self.define.within("liquid").at(depth))

    def _drag_factors(self) -> dict[str, Scalar]:
        """With Kooijman and Taylor's rule, the friction between two solutes is the product of one factor for each."""
        doc = "One over the root of the dilute diffusivity"
        return {
            name: self.setup.define("drag", doc, 1 / sqrt(self.dilute_diffusivity(name)), name, unit="s**0.5/um")
            for name in self.solutes
        }

    def _add_force_balances(self) -> None:
        block, point, permeate = self.block, self.point, self.point.permeate
        drag = self.setup.shared("drag", self._drag_factors)
        permeate_drag = self.define("permeate_drag", "Mean drag factor", permeate.total(drag), unit="s**0.5/um")
        sweep = self.setup.polarization * self.thickness(self.reference) * point.flux
        sweep = self.define("flux_times_thickness", "Flux times the film's thickness", sweep, unit="um**2/s")

        balances = {}
        for depth in self.depths[1:]:
            liquid, define = self.liquids[depth], self.define.at(depth)
            slope = {name: block.log_ratio_slope[depth, name] for name in self.solutes}
            binding = liquid.total({name: self.medium.net_binding[name] * slope[name] for name in self.solutes})
            gamma_slope = define("log_gamma_slope", "Slope of ln(gamma)", liquid.activity_coefficient * binding)
            local_drag = define("local_drag", "Mean drag factor", liquid.total(drag), unit="s**0.5/um")
            flow = sweep * liquid.molar_volume / (permeate.molar_volume * liquid.mobility)
            flow = define("flow", "Molar velocity times thickness, over the mobility", flow, unit="um**2/s")
            for name in self.solutes:
                slip = point.sieving[name] * exp(-block.log_ratio[depth, name])
                slip = define("slip", "The solute's velocity over the mixture's", slip, name)
                if (stretch := self._own_layer(name)) is None:
                    with_water = drag[name] * (permeate.water_fraction - slip * liquid.water_fraction)
                    friction = drag[name] * (with_water + permeate_drag - slip * local_drag)
                else:
                    friction = stretch * drag[name] ** 2 * (1 - slip)
                balances[depth, name] = slope[name] + gamma_slope + flow * friction == self._force(name, depth)
        block.force_balance = Constraint(
            self.depths[1:], self.solutes, rule=balances, doc="The activity gradient balances the friction"
        )

    def summary(self) -> Summary:
        return super().summary() | {
            "activity_coefficient": self.point.bulk.activity_coefficient,
            "wall_activity_coefficient": self.point.wall.activity_coefficient,
        }

    def profiles(self) -> Profiles:
        shared = self.thickness(self.reference)
        thickness = {name: value(shared * first_given(self._own_layer(name), 1.0)) for name in self.solutes}
        return {
            "film": [
                {
                    "solute": name,
                    "distance": depth * thickness[name],
                    "concentration": liquid.mass_fraction(name) * liquid.density,
                    "mole_fraction": liquid.x[name],
                    "activity": liquid.activity(name),
                    "activity_coefficient": liquid.activity_coefficient_of(name),
                }
                for name in self.solutes
                for depth, liquid in self.liquids.items()
            ]
        }
