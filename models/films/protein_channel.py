"""A protein's boundary layer growing along a channel: clean near the inlet, under gel past the critical distance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.environ import Block, Constraint, Expr_if, Var, exp, log, value

from porewise.data.cases.schema.membrane import Channel, Numerics
from porewise.data.errors import InputError

from ..modelling.domain import RADAU_POINTS, State, add_domain
from ..physics.smooth import Scalar, positive_part
from ..point.point import Category, Film, Profiles, Submodel, Summary
from ..properties.families.proteins import ProteinSolution
from ..properties.species import PROTEIN_WITH_LUMPED_SALT, first_given
from ..solver.compiler.definitions import keep_positive
from ..solver.limits import Limit
from .gel import REGIMES, bulk_gel_limit, limiting_flux_limit, regime_under_gel
from .protein_layer import ProteinLayer

GEL_ONSET_WIDTH = 1e-4
TESTED_SALT_REJECTION = 0.05


class ProteinChannel(Film):
    """The channel of the protein paper. The layer's thickness is proportional to the coordinate (z/L)^(1/3): Eq. 1.

    Up to the critical distance the flux is L_p (dP - dPi), Eq. 33, with the wall's fraction from the layer. Beyond it
    the wall is a gel, and the flux is the critical one, which falls as one over the coordinate. Eq. 3 is the mean of
    the two.

    The gel's resistance R takes up what pressure is left: 1 + R / R_m = L_p (dP - dPi_gel) / J_crit. The right side is
    ``load`` times the coordinate. So the gel begins at 1 / ``load``, if that is inside the channel. The mesh covers the
    clean section and moves with its end. The point's wall is that at the outlet.
    """

    citation = "Protein channel: Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111"
    sets_flux = True
    stalled_below = 1e-7
    carries = needs = frozenset({PROTEIN_WITH_LUMPED_SALT})
    profile_tables = ("channel", "ions")

    @classmethod
    def check(cls, channel: Channel, law: type[Submodel], key: str) -> None:
        other = 'Or name the ions of the salt, like "Na" and "Cl", as a case of format 2 does.'
        if not law.holds_proteins:
            raise InputError(
                f'{key}.polarization must be "film" or "none" for a protein with a lumped salt, unless the membrane is '
                f'"retentive". {other}'
            )
        if channel.outlet_film_thickness is None:
            raise InputError(f'{key}.outlet_film_thickness is missing. Write it like "137 um". {other}')

    @classmethod
    def mesh_points(cls, table: Channel, numerics: Numerics) -> int:
        return 2 * RADAU_POINTS * numerics.film_elements * (RADAU_POINTS * numerics.channel_elements + 1)

    def build(self) -> None:
        self.bulk = ProteinSolution.of(self.point.bulk)
        states = {"permeated": State("Permeate of the clean section so far, over that of pure water")}
        self.positions = add_domain(self.block, "length", self.setup.numerics.channel_elements, states)
        self._add_gel()
        self._add_clean_section()
        self._add_mean_flux()
        self._add_outlet_wall()

    def _film(self, block: Block, log_rise: Scalar, potential: bool = False) -> ProteinLayer:
        return ProteinLayer(block, self.bulk, log_rise, 2 * self.setup.numerics.film_elements, potential)

    def _drive(self, fraction: Scalar) -> Scalar:
        """The clean membrane's flux over that of pure water (Eq. 33)."""
        return 1 - self.setup.ramp.osmosis * self.bulk.osmotic_pressure_at(fraction) / self.point.pressure

    def _add_gel(self) -> None:
        bulk, define = self.bulk, self.define
        self.gel_fraction = bulk.species.gel_fraction
        diffusivity = first_given(self.channel.diffusivity, self.medium.diffusivity[bulk.name])
        transfer = diffusivity / self.channel.outlet_film_thickness
        self.transfer = define("transfer", "Dilute mass transfer coefficient at the outlet", transfer, unit="um/s")
        rise = log(self.gel_fraction / bulk.volume_fraction)
        self.block.gel_film = Block()
        self.gel_film = self._film(self.block.gel_film, define("gel_rise", "ln of gel over bulk fraction", rise))
        for position, peclet in self.block.gel_film.peclet.items():
            peclet.set_value(3 * position)  # A start at zero would leave the load undefined.
        critical = self.transfer * self.gel_film.peclet
        self.critical_flux = define("critical_flux", "Flux at which the outlet gels", critical, unit="um/s")
        drive = define("gel_drive", "Clean flux at the gel fraction, over pure water's", self._drive(self.gel_fraction))
        load = self.setup.ramp.polarization * self.point.water_flux * drive / self.critical_flux
        self.load = define("gel_load", "Clean flux at the gel fraction, over the outlet's critical flux", load)
        resistance = positive_part(self.load - 1, GEL_ONSET_WIDTH)
        self.gel_over_membrane = define(
            "gel_resistance", "Gel resistance at the outlet, over the membrane's", resistance
        )
        self.clean_end = define("clean_end", "(z/L)^(1/3) where the gel begins", 1 / (1 + self.gel_over_membrane))

    def _add_clean_section(self) -> None:
        block, define, inside = self.block, self.define, self.positions[1:]
        block.log_rise = Var(inside, initialize=0.0, doc="ln of the wall's over the bulk's protein fraction")
        block.film = Block(inside)
        self.films, self.fractions, self.drives = {}, {}, {}
        for s in inside:
            self.films[s] = self._film(block.film[s], block.log_rise[s], potential=s == 1)
            fraction = self.bulk.volume_fraction * exp(block.log_rise[s])
            self.fractions[s] = define("wall_fraction", "Volume fraction of protein at the wall", fraction, s)
            self.drives[s] = define("drive", "Local flux over pure water's", self._drive(self.fractions[s]), s)
        peclet = self.setup.ramp.polarization * self.point.water_flux * self.clean_end / self.transfer
        peclet = define("water_peclet", "Peclet number of pure water's flux, where the gel begins", peclet)
        block.local_flux = Constraint(
            inside,
            rule=lambda _, s: self.films[s].peclet == peclet * s * self.drives[s],
            doc="The film brings what the membrane passes",
        )

    def _add_mean_flux(self) -> None:
        block, point, end = self.block, self.point, self.clean_end
        block.permeated[0].fix(0)
        block.permeation = Constraint(
            self.positions[1:],
            rule=lambda b, s: b.permeated_slope[s] == 3 * s**2 * self.drives[s],
            doc="Integrates the flux along the clean section",
        )
        self.limiting_flux = 1.5 * self.critical_flux  # Eq. 2, integrated.
        mean = end**3 * block.permeated[1] + (1 - end**2) * self.limiting_flux / point.water_flux
        block.mean_flux = Constraint(
            expr=point.flux / point.water_flux == mean, doc="Mean flux of both sections, Eq. 3"
        )
        keep_positive(point.block.flux, False)  # Below the osmotic pressure it turns round, which a limit refuses.

    def _add_outlet_wall(self) -> None:
        point = self.point
        rise = dict.fromkeys(self.solutes, 0) | {self.bulk.name: self.block.log_rise[1]}
        self.block.outlet_wall = Constraint(
            self.solutes,
            rule=lambda _, name: point.block.log_polarization[name] == rise[name] + point.dilation,
            doc="The point's wall is that at the outlet",
        )

    def _salt_rejection(self) -> Scalar:
        """The salt's rejection from the Donnan equilibrium at the outlet's wall (Eq. 30).

        The film's equations take it to be zero.
        """
        return 1 - positive_part(self.films[1].ion_product, 1e-6) ** 0.5

    def summary(self) -> Summary:
        point, gel_pressure = self.point, self.bulk.osmotic_pressure_at(self.gel_fraction)
        has_gel = Expr_if(self.load <= 1, 0, 1)  # Hides the trace that smoothing leaves on a clean membrane.
        summary = {
            "regime": Category(has_gel * regime_under_gel(point.flux, self.limiting_flux), REGIMES),
            "limiting_flux": self.limiting_flux,
            "critical_flux": self.critical_flux,
            "critical_pressure": gel_pressure + self.critical_flux / self.setup.permeability,
            "gel_osmotic_pressure": gel_pressure,
            "gel_coverage": has_gel * (1 - self.clean_end**3),
            "gel_margin": 1 - self.load,
            "gel_resistance": has_gel * self.gel_over_membrane * self.setup.resistance,
            "salt_rejection_check": self._salt_rejection(),
        }
        if self.channel.length is not None:
            summary["critical_distance"] = self.channel.length * (1 - summary["gel_coverage"])
        return summary

    def limits(self) -> Iterator[Limit]:
        yield bulk_gel_limit(self.bulk.volume_fraction / self.gel_fraction, upper=0.9999, near=0.02)
        yield Limit(
            "ions",
            self.gel_film.ion_product,
            lambda charge: (
                f"there is too little salt for a protein charge of {charge:.3g}. The model assumes that salt passes "
                "freely, but here the protein would drive all the ions of its own sign out of the film"
            ),
            lower=0.0,
            fatal=True,
            shown=self.bulk.charge,
        )
        yield limiting_flux_limit(self.setup.ramp.polarization * self.point.flux, self.limiting_flux)
        yield Limit(
            "salt rejection",
            self._salt_rejection(),
            lambda r: f"The ions at the wall imply a salt rejection of {100 * r:.0f} %, where the model assumes none.",
            -TESTED_SALT_REJECTION,
            TESTED_SALT_REJECTION,
        )

    def profiles(self) -> Profiles:
        end, load, water_flux = value(self.clean_end), value(self.load), self.point.water_flux

        def row(root: float, flux: Scalar, fraction: Scalar) -> dict[str, Any]:
            critical = self.critical_flux / root
            resistance = max(root * load - 1, 0.0) * self.setup.resistance
            return {
                "position": root**3,
                "flux": flux,
                "critical_flux": critical,
                "volume_fraction": fraction,
                "gel_resistance": resistance,
            }

        rows = [row(s * end, water_flux * self.drives[s], self.fractions[s]) for s in self.positions[1:]]
        under_gel = np.linspace(end, 1, 21)[1:].tolist() if load > 1 else []
        rows += [row(root, self.critical_flux / root, self.gel_fraction) for root in under_gel]
        return {"channel": rows, "ions": self.films[1].rows(value(self.channel.outlet_film_thickness))}
