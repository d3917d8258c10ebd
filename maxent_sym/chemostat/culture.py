"""A cell line, its medium and its reactor."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from fractions import Fraction
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from ..core.linear import LinearForm
from ..core.scalars import Number, Scalar
from ..core.specification import Cost, Provenance, Specification, specification_of
from ..errors import InputError, listing
from ..methods.artefacts import warn_of_artefacts
from ..methods.choice import Method
from ..polytope import Polytope, polytope_of, region_of
from ..reading.cultures.arguments import read_specification
from ..reading.cultures.cobra_culture import CobraCulture
from ..reading.cultures.composition import biomass_carbon, with_carbons
from .state import SteadyState, state_at, states_at
from .steady import ranges, reduction
from .steady.reactor import Reactor, to_xi

if TYPE_CHECKING:
    import pandas as pd

    from .dynamics import Schedule
    from .fitting import Fit
    from .formulas import CultureFormulas
    from .landscape import Landscape, Surveyor

_FIELDS = [field.name for field in fields(Specification) if field.name != "provenance"]
_NOTHING: Mapping[str, Any] = MappingProxyType({})
_UNKNOWN_ORIGIN = Provenance()


@dataclass(init=False, eq=False, repr=False)
class Culture:
    """The paper's general framework: a network, a feed, and what the products do to the cells.

    A cell grows at z K(s) - sigma(s), and takes up at most min(V, c / xi) of each metabolite.
    Any number may be a sympy symbol, for `derive`. An edit to one of its
    tables takes effect from the next call on.

    Args:
        network: The balances and bounds of the fluxes, with maintenance and biomass demand.
        synthesis: The rate of biomass synthesis z, in 1/h: a name or a linear expression.
        uptakes: For each exchanged metabolite, its uptake u, positive inward, likewise.
        medium: Feed concentrations c, in mM, or `math.inf`. What is not listed is absent.
        max_uptake: The largest uptake rates V, in mmol/gDW/h. What is not listed is unlimited.
        enzyme_costs: By reaction, the cost of a unit of flux, or a (forward, backward) pair.
        enzyme_budget: The limit C on the sum of cost x |flux|.
        inhibition: Constants K_i, in mM, of K(s), the product of 1 / (1 + s_i / K_i).
        death: Slopes tau_i, in 1/h/mM, of sigma(s), the sum of tau_i s_i.
        bleed: The share of cells that leave with the outflow; below 1 for perfusion.
        name: For titles and records.
    """

    network: Polytope
    synthesis: LinearForm
    uptakes: dict[str, LinearForm]
    medium: dict[str, Scalar | None]
    _: KW_ONLY
    max_uptake: dict[str, Scalar | None]
    enzyme_costs: dict[str, Cost]
    enzyme_budget: Scalar | None
    inhibition: dict[str, Scalar]
    death: dict[str, Scalar]
    bleed: Scalar
    name: str
    _provenance: Provenance

    def __init__(
        self,
        network: Polytope,
        synthesis: object,
        uptakes: Mapping[str, object],
        medium: Mapping[str, Number | None],
        *,
        max_uptake: Mapping[str, Number | None] = _NOTHING,
        enzyme_costs: Mapping[str, Number | Sequence[Number]] = _NOTHING,
        enzyme_budget: Number | None = None,
        inhibition: Mapping[str, Number] = _NOTHING,
        death: Mapping[str, Number] = _NOTHING,
        bleed: Number = 1,
        name: str = "culture",
        _provenance: Provenance = _UNKNOWN_ORIGIN,
    ) -> None:
        values = (network, synthesis, uptakes, medium, max_uptake, enzyme_costs, enzyme_budget)
        given = dict(zip(_FIELDS, (*values, inhibition, death, bleed, name), strict=True))
        self._provenance = _provenance
        self._read = self._parsed(given)
        self._snapshot = _arguments(self._read, network)
        for key, value in _arguments(self._read, network).items():
            setattr(self, key, value)

    @classmethod
    def from_cobra(
        cls,
        model: Any,
        medium: Any,
        *,
        objective: object = None,
        unlisted: str = "keep",
        max_uptake: Mapping[str, Number] | None = None,
        maintenance: Mapping[str, Number] | None = None,
        enzyme_costs: Any = None,
        enzyme_budget: Number | None = None,
        inhibition: Mapping[str, Number] | None = None,
        death: Mapping[str, Number] | None = None,
        bleed: Number = 1,
        name: str | None = None,
    ) -> Self:
        """A culture of a `cobra.Model`, which is not modified.

        A metabolite goes by its id, its exchange's id or its full name. Arguments that are not
        described here are those of `Culture`.

        Args:
            medium: A dict or Series of numbers in mM, or of text such as "4.5 g/L" or "inf". Or a
                table: a DataFrame, or the path of a CSV, TSV or xlsx file.
            objective: The synthesis rate, as for `maxent`. By default the model's objective.
            unlisted: What becomes of an exchange that the medium does not list. With "keep" its
                bounds stay, so what the model may take up is in unlimited supply. With "closed" it
                can only secrete.
            max_uptake: By default the model's own limit, and none if the model allows no uptake.
            maintenance: By reaction, its least flux; or by metabolite id, a constant demand.
            enzyme_costs: A dict, a Series or a table. Internal reactions without a cost get the
                median one.
        """
        source = CobraCulture(model, objective)
        slowing = source.metabolites.rekeyed(inhibition, "inhibition constants")
        killing = source.metabolites.rekeyed(death, "death rates")
        source.maintain(maintenance)
        feed = source.feed(medium, max_uptake, [*slowing, *killing], unlisted)
        costs, medians = source.costs(enzyme_costs)
        culture = cls(
            polytope_of(source.network),
            source.synthesis,
            **feed,
            enzyme_costs=medians | costs,
            enzyme_budget=enzyme_budget,
            inhibition=slowing,
            death=killing,
            bleed=bleed,
            name=name or model.id or "culture",
            _provenance=Provenance(
                with_carbons(source.identities, model),
                medians,
                biomass_carbon(model, source.synthesis),
            ),
        )
        warn_of_artefacts(specification_of(culture).problem(Fraction(0)), model)
        return culture

    @property
    def reactions(self) -> list[str]:
        """The fluxes other than exchange and biomass synthesis."""
        return reduction.reactions_of(self._specification())

    @property
    def max_growth_rate(self) -> float:
        """lambda_m, the growth rate at xi = 0 and beta = inf, in 1/h."""
        return ranges.max_growth_rate(self._specification())

    def polytope(self, xi: Number) -> Polytope:
        """The region of a cell at xi. An enzyme budget adds R+ and R- for each reversible R."""
        return polytope_of(self._specification().problem(to_xi(xi)).region)

    def steady_state(
        self,
        xi: Number,
        beta: Number | None = None,
        method: str = "auto",
        *,
        beta_prime: Number | None = None,
        **settings: Any,
    ) -> SteadyState:
        """The steady state at xi = X / D, in gDW h/L.

        Args:
            xi: Zero or more.
            beta: In h. `math.inf` gives the largest synthesis rate at the least enzyme cost. If
                several states are self-consistent, this warns and returns the one with the least
                beta_prime, which lists the others in `other_beta_primes`.
            method: As for `maxent`.
            beta_prime: beta K(s), in place of `beta`. It fixes one state.
            settings: `max_work`, `ess` and `seed`, as for `maxent`.

        Raises:
            InfeasibleError: The cells cannot meet their maintenance at this xi.
        """
        if (beta is None) == (beta_prime is None):
            raise InputError("Give either beta or beta_prime.")
        section = Reactor(self._specification(), Method(method, **settings)).at(xi)
        if beta is None:
            return state_at(section, beta_prime)
        first, *others = states_at(section, beta)
        if others:
            tilts = listing(f"{state.beta_prime:.9g}" for state in (first, *others))
            warnings.warn(
                f"Several states are self-consistent at this xi and beta: beta_prime = {tilts}. "
                "This is the first; pass beta_prime for another.",
                stacklevel=2,
            )
        return first

    def landscape(self, beta: Number, method: str = "auto") -> "Landscape":
        """The viable branches of D(xi), their folds and their stability, by root finding."""
        return self._surveyor(method).landscape(beta)

    def medium_depth(self, beta: Number, method: str = "auto") -> float:
        """xi_m, the largest viable xi, in gDW h/L. Smaller values need not all be viable."""
        return self.landscape(beta, method).medium_depth

    def at_dilution_rate(
        self, dilution_rate: Number, beta: Number, method: str = "auto"
    ) -> list[SteadyState]:
        """Every steady state with living cells at a D, in rising order of xi; none is washout."""
        return self._surveyor(method).at_dilution_rate(dilution_rate, beta)

    def bistability_threshold(self, method: str = "auto") -> float:
        """The beta below which no two states share a D: 0 if some always do, inf if none ever."""
        return self._surveyor(method).bistability_threshold()

    def fit_beta(
        self, dilution_rate: Number, cell_density: Number, method: str = "auto"
    ) -> list[SteadyState]:
        """Every state with a measured D and X. D need not rise with beta, so there may be several.

        Raises:
            InfeasibleError: None fits. The message gives the range of D at that xi.
        """
        from .fitting.matching import matching_states

        return matching_states(self._specification(), dilution_rate, cell_density, method)

    def fit(
        self,
        measurements: Any,
        method: str = "auto",
        *,
        free: Iterable[str] = (),
        ignore: Iterable[str] = (),
        cell_mass: Number | None = None,
        rename: Mapping[str, str] | None = None,
        n_jobs: int | None = None,
    ) -> "Fit":
        """One beta for measured steady states, by least squares, with an interval and residuals.

        Args:
            measurements: A DataFrame or file with a row for each state or for each value, or a
                dict for one state. It has `dilution_rate`, and any of `cell_density`,
                `growth_rate`, concentrations, `uptake_`, `secretion_` or `yield_` of a metabolite,
                fluxes, and `feed_` of a metabolite. Standard errors follow a ±, or go under the
                same names with `_error` appended. Without any, each value is weighted by its own
                size, and the errors are estimated from the misfit.
            method: "auto", "exact" or "ep".
            free: What to fit besides beta: "maintenance", "growth_maintenance", "enzyme_budget",
                or "max_uptake_", "inhibition_" or "death_" and a metabolite. A reaction's id frees
                its least flux, as the maintenance.
            ignore: Headings of columns to leave out. A `*` stands for any text.
            cell_mass: The dry mass of one cell in pg, for columns that count cells; or that of
                their volume, such as "0.25 g/mL".
            rename: New headings for old, such as `{"q_*": "uptake_*"}`. The first match counts.
            n_jobs: The number of processes that share the rows, or -1 for one a core.
        """
        from ..reading.cultures.measurements import Measurements
        from .fitting.least_squares import least_squares

        stated = self._specification()
        free, ignore = ([names] if isinstance(names, str) else [*names] for names in (free, ignore))

        def culture_of(fitted: Specification) -> "Culture":
            return replace(self, **_arguments(fitted, polytope_of(fitted.network)))

        data = Measurements.of(measurements, stated, ignore, cell_mass, rename)
        return least_squares(stated, data, method, free, culture_of, n_jobs)

    def time_course(
        self,
        dilution_rate: "Schedule",
        beta: Number,
        cell_density: Number,
        times: float | Iterable[float],
        concentrations: Mapping[str, Number] | None = None,
        method: str = "auto",
    ) -> "pd.DataFrame":
        """X and the concentrations in time, with the cells' distribution following at once.

        Args:
            dilution_rate: In 1/h: a number, `{time: rate from then on}`, or a function of time.
            beta: In h.
            cell_density: At the start, in gDW/L.
            times: A duration in h, or the times to report, of which the first is the start.
            concentrations: At the start, in mM; by default the feed's.
            method: "auto", "exact" or "ep".
        """
        from .dynamics import time_course

        return time_course(
            self._specification(), dilution_rate, beta, cell_density, times, concentrations, method
        )

    def perfused(self, bleed: Number) -> Self:
        """The culture in perfusion, where only the share `bleed` of the cells leaves."""
        return replace(self, bleed=bleed)

    def derive(
        self, beta: Number | None = None, *, near: Mapping[Any, Number] | None = None
    ) -> "CultureFormulas":
        """Formulas for s, D and X in xi and beta, for a culture of a few dimensions.

        With `beta` 0 or `math.inf`, where the general formulas have only a limit, they are in xi.
        `near` gives xi and every other symbol a value, to have only the formulas that hold there.
        """
        from .formulas import derive_culture

        return derive_culture(self._specification(), beta, near=near)

    def reduce(self, xi: Iterable[Number] | None = None) -> Self:
        """The culture with only what its beta = inf optimum uses at some xi, as in the paper.

        By default the scan covers every xi at which cells grow, finely enough to keep the optimal
        synthesis rate to 0.08%.
        """
        return self.restrict(**vars(reduction.find_support(self._specification(), xi)))

    def restrict(
        self,
        forward: Iterable[str] | None = None,
        backward: Iterable[str] | None = None,
        exchanged: Iterable[str] | None = None,
    ) -> Self:
        """The culture with only these directions of reactions and these metabolites' exchange.

        An argument that is left out restricts nothing.
        """
        smaller = reduction.restrict(self._specification(), forward, backward, exchanged)
        return replace(self, **_arguments(smaller, polytope_of(smaller.network)))

    def _specification(self) -> Specification:
        """The culture as it is now. It is read again only after an edit."""
        given = {key: getattr(self, key) for key in _FIELDS}
        if given != self._snapshot:
            self._read, self._snapshot = self._parsed(given), _copied(given)
        return self._read

    def _parsed(self, given: dict[str, Any]) -> Specification:
        if not isinstance(network := given["network"], Polytope):
            raise InputError("The network must be a Polytope; for a model, use Culture.from_cobra.")
        return read_specification(region_of(network), given, self._provenance)

    def _surveyor(self, method: str) -> "Surveyor":
        from .landscape import Surveyor

        return Surveyor(self._specification(), method)

    def __repr__(self) -> str:
        fed = listing((m for m, feed in self.medium.items() if feed != 0), most=6)
        count = len(self._read.median_costed)
        costs = f", {count} reactions at the median enzyme cost" if count else ""
        size = len(self.network.names)
        return f"<Culture {self.name}: {size} fluxes, fed with {fed or 'nothing'}{costs}>"


def _arguments(specification: Specification, network: Polytope) -> dict[str, Any]:
    return _copied({key: getattr(specification, key) for key in _FIELDS}) | {"network": network}


def _copied(values: dict[str, Any]) -> dict[str, Any]:
    """With copies of the tables, which users may edit."""
    return {key: dict(v) if isinstance(v, Mapping) else v for key, v in values.items()}
