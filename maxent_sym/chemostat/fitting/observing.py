"""What the model gives for each column of the measurements."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.scalars import Extended
from ...core.specification import Specification
from ...reading.cultures.columns import Column
from ...reading.cultures.headings import Kind, Quantity
from ..steady.reactor import Section


def observe(section: Section, tilt: Extended, columns: Sequence[Column]) -> Array:
    """The first two columns are D and X. A yield is a ratio of means, and 0 without any uptake."""
    culture, response = section.culture, section.response(tilt)
    density, rest = float(section.xi) * response.dilution_rate, [c.quantity for c in columns[2:]]

    def form_of(quantity: Quantity) -> LinearForm:
        if quantity.kind is Kind.CONCENTRATION:
            return culture.concentration(quantity.metabolite, section.xi)
        if quantity.kind is Kind.YIELD and quantity.metabolite:
            return culture.uptakes[quantity.metabolite].affine(-1)
        return quantity.form or culture.synthesis

    yields = [j for j, quantity in enumerate(rest) if quantity.substrate]
    forms = [*map(form_of, rest), *(culture.uptakes[rest[j].substrate] for j in yields)]
    means = section.distribution(tilt).means(forms) if forms else np.zeros(0)
    values, used = np.split(means.copy(), [len(rest)])
    values[[j for j, c in enumerate(columns[2:]) if c.is_per_litre]] *= density
    values[[j for j, q in enumerate(rest) if not q.form and not q.metabolite]] *= response.factor
    values[yields] /= np.where(used == 0, np.inf, used)
    return np.array([response.dilution_rate, density, *values])


def washed_out(culture: Specification, columns: Sequence[Column]) -> Array:
    """Without cells, the vessel holds the feed."""
    quantities = (column.quantity for column in columns)
    return np.array(
        [
            float(culture.feed(q.metabolite) if q.kind is Kind.CONCENTRATION else 0)
            for q in quantities
        ]
    )
