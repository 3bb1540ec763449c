"""Methane for each kg of protein. It is worked out from sums, of a herd or of a group."""

from collections.abc import Mapping

import numpy as np

from gleamherd.batch.totals.sums import PART_OF
from gleamherd.production.equations import ENTERIC, MANURE, MEAT_PROTEIN, MILK, MILK_PROTEIN
from gleamherd.runtime.arrays import Floats, nan_where, ratio

PER_PROTEIN = "methane_per_protein"
#: They are added up beside the products. A herd that lacks one lacks both.
PAIR = METHANE, PROTEIN = f"_methane{PART_OF}{PER_PROTEIN}", "_protein"
Arrays = Mapping[str, Floats]


def methane_of(products: Arrays) -> Floats:
    """Of digestion, and of manure if the tables give that."""
    return products[ENTERIC] + products.get(MANURE, 0)


@np.errstate(over="ignore", invalid="ignore")  # What overflows becomes null.
def paired(products: Arrays) -> dict[str, Floats]:
    """The `PAIR` of each herd, if its products have both."""
    needed = {ENTERIC, MEAT_PROTEIN, *[MILK_PROTEIN] * (MILK in products)}
    if not needed <= products.keys():
        return {}
    methane, protein = methane_of(products), products[MEAT_PROTEIN] + products.get(MILK_PROTEIN, 0)
    lacking = np.isnan(methane + protein)
    return {METHANE: nan_where(lacking, methane), PROTEIN: nan_where(lacking, protein)}


def with_intensity(sums: Arrays) -> dict[str, Floats]:
    """`sums`, with `PER_PROTEIN` in place of any `PAIR`. With no protein it is infinite."""
    found = {name: values for name, values in sums.items() if name not in PAIR}
    if METHANE in sums:
        with np.errstate(over="ignore", invalid="ignore"):
            found[PER_PROTEIN] = ratio(sums[METHANE], sums[PROTEIN], otherwise=np.inf)
    return found
