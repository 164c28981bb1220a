"""A protein's boundary layer growing along a channel: clean near the inlet, under gel past the critical distance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.environ import Block, Constraint, Expr_if, Var, exp, log, value

from porewise.data.display import FLUX

from ..limits import Limit
from ..physics.smooth import Scalar, positive_part
from ..properties.protein import ProteinLiquid
from .domain import add_domain
from .point import Film, Profiles, Summary, Word
from .protein_film import ProteinFilm

GEL_ONSET_WIDTH = 1e-4
LIMITING_FROM = 0.99
"""The share of the limiting flux from which the regime is called limiting."""

TESTED_SALT_REJECTION = 0.05


class ProteinChannel(Film):
    """The coordinate is (z/L)^(1/3), to which the layer's thickness is proportional.

    Gel resistance and the wall's distance from the gel fraction are complementary. Resistance grows in proportion to
    the coordinate, so one smooth maximum at the outlet settles it everywhere and gives the critical distance. The mesh
    covers the clean section and moves with its end. The point's wall is that at the outlet.
    """

    citation = "Protein channel: Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111"
    sets_flux = True
    stalled_below = 1e-7

    def build(self) -> None:
        assert isinstance(self.point.bulk, ProteinLiquid)
        self.bulk = self.point.bulk
        self.positions = add_domain(self.block, "length", self.setup.numerics.channel_elements, {"permeated": None})
        self._add_gel()
        self._add_clean_section()
        self._add_mean_flux()
        self._add_outlet_wall()

    def _film(self, block: Block, log_rise: Scalar, potential: bool = False) -> ProteinFilm:
        return ProteinFilm(block, self.bulk, log_rise, 2 * self.setup.numerics.film_elements, potential)

    def _drive(self, fraction: Scalar) -> Scalar:
        """The clean membrane's flux over that of pure water (Eq. 33)."""
        return self.keep(1 - self.setup.osmosis * self.bulk.colloid_pressure(fraction) / self.point.pressure)

    def _add_gel(self) -> None:
        bulk, keep = self.bulk, self.keep
        self.gel_fraction = bulk.species[bulk.protein_name].gel_fraction
        given = self.channel.diffusivity
        diffusivity = self.medium.diffusivity[bulk.protein_name] if given is None else given
        self.transfer = keep(diffusivity / self.channel.outlet_film_thickness)
        self.block.gel_film = Block()
        self.gel_film = self._film(self.block.gel_film, keep(log(self.gel_fraction / bulk.volume_fraction)))
        for rise, peclet in self.block.gel_film.peclet.items():
            peclet.set_value(3 * rise)  # A start at zero would leave the load undefined.
        self.critical_flux = keep(self.transfer * self.gel_film.peclet)
        # What a clean membrane would pass at the gel fraction, over what the outlet's film can bring.
        self.load = keep(
            self.setup.polarization * self.point.water_flux * self._drive(self.gel_fraction) / self.critical_flux
        )
        self.gel_over_membrane = keep(positive_part(self.load - 1, GEL_ONSET_WIDTH))
        self.clean_end = keep(1 / (1 + self.gel_over_membrane))

    def _add_clean_section(self) -> None:
        block, keep, inside = self.block, self.keep, self.positions[1:]
        block.log_rise = Var(inside, initialize=0.0, doc="ln of the wall's over the bulk's protein fraction")
        block.film = Block(inside)
        self.films = {s: self._film(block.film[s], block.log_rise[s], potential=s == 1) for s in inside}
        self.fractions = {s: keep(self.bulk.volume_fraction * exp(block.log_rise[s])) for s in inside}
        self.drives = {s: self._drive(self.fractions[s]) for s in inside}
        peclet = keep(self.setup.polarization * self.point.water_flux * self.clean_end / self.transfer)
        block.local_flux = Constraint(inside, rule=lambda _, s: self.films[s].peclet == peclet * s * self.drives[s])

    def _add_mean_flux(self) -> None:
        block, point, end = self.block, self.point, self.clean_end
        block.permeated[0].fix(0)
        block.permeation = Constraint(
            self.positions[1:], rule=lambda b, s: b.permeated_slope[s] == 3 * s**2 * self.drives[s]
        )
        self.limiting_flux = 1.5 * self.critical_flux
        mean = end**3 * block.permeated[1] + (1 - end**2) * self.limiting_flux / point.water_flux
        block.mean_flux = Constraint(expr=point.flux / point.water_flux == mean)
        point.block.flux.setlb(None)  # Below the osmotic pressure the flux turns round, which a limit then refuses.

    def _add_outlet_wall(self) -> None:
        point = self.point
        dilation = self.keep(log(point.wall.molar_volume / point.bulk.molar_volume))
        rise = {name: self.block.log_rise[1] if name == self.bulk.protein_name else 0 for name in self.solutes}
        self.block.outlet_wall = Constraint(
            self.solutes, rule=lambda _, name: point.block.log_polarization[name] == rise[name] + dilation
        )

    def _salt_rejection(self) -> Scalar:
        """From the Donnan equilibrium at the outlet's wall (Eq. 30). The film's equations take it to be zero."""
        return 1 - positive_part(self.films[1].ion_product, 1e-6) ** 0.5

    def summary(self) -> Summary:
        point, gel_pressure = self.point, self.bulk.colloid_pressure(self.gel_fraction)
        has_gel = Expr_if(self.load <= 1, 0, 1)  # Hides the trace that smoothing leaves on a clean membrane.
        found = {
            "regime": Word(
                has_gel * Expr_if(point.flux < LIMITING_FROM * self.limiting_flux, 1, 2),
                ("clean", "transition", "limiting"),
            ),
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
            found["critical_distance"] = self.channel.length * (1 - found["gel_coverage"])
        return found

    def limits(self) -> Iterator[Limit]:
        yield Limit(
            "gel in the bulk",
            self.bulk.volume_fraction / self.gel_fraction,
            lambda _: "the protein has reached its gel concentration in the bulk",
            upper=0.9999,
            fatal=True,
            near=0.02,
        )
        yield Limit(
            "ions",
            self.gel_film.ion_product,
            lambda charge: (
                f"there is too little salt for a protein charge of {charge:.3g}: the film would drive the co-ions out "
                "altogether, and the model's premise that salt passes freely fails"
            ),
            lower=0.0,
            fatal=True,
            shown=self.bulk.charge,
        )
        yield Limit(
            "limiting flux",
            self.setup.polarization * self.point.flux / self.limiting_flux,
            lambda limit: (
                f"the limiting flux is {FLUX.text(limit)} ({limit:.3g} m/s), and no steady state exists above it"
            ),
            upper=1 + 1e-12,
            fatal=True,
            shown=self.limiting_flux,
            near=0.005,
        )
        yield Limit(
            "salt rejection",
            self._salt_rejection(),
            lambda r: f"The ions at the wall imply a salt rejection of {100 * r:.0f} %, where the model assumes none.",
            -TESTED_SALT_REJECTION,
            TESTED_SALT_REJECTION,
        )
        yield from self._titration_limits()

    def _titration_limits(self) -> Iterator[Limit]:
        acidity, sites = self.medium.mixture.acidity, self.bulk.species[self.bulk.protein_name].titration
        if sites and acidity.protein_charge is None:
            words = f"is outside the charge model's range of {sites.lowest_pH:g} to {sites.highest_pH:g}"
            yield Limit(
                "pH", acidity.pH, lambda pH: f"pH {pH:g} {words}", sites.lowest_pH, sites.highest_pH, fatal=True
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
