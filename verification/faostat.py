"""The world's offtake from `build`, beside FAOSTAT's: python -m verification.faostat [REFERENCE]

The herds are from a development table of FAO's, which is not a published estimate of anything.
"""

import sys
import warnings
from pathlib import Path

import polars as pl

import gleamherd

PAIR = ["iso3", "species_short"]
SPECIES = {"PGS": "pigs", "CTL": "cattle", "SHP": "sheep", "GTS": "goats"}


def offtake_by_pair(world: Path) -> pl.DataFrame:
    """Heads a year by country and species: counted, from `build`, and from FAO's cohort rates."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gleamherd.GleamherdWarning)
        built = gleamherd.build(world / "husbandry.csv")
        run = gleamherd.run_demographic_herd_module
        results = {
            "build": run(built.cohort_level_data, built.herd_level_data, method="ages"),
            "cohort_rates": run(world / "cohorts.csv", world / "herds.csv", on_invalid="skip"),
        }
    table = pl.read_csv(world / "observations.csv").select(*PAIR, faostat="value")
    for name, found in results.items():
        cohorts = found.cohort_level_results.join(built.herd_level_data, on="herd_id")
        table = table.join(
            cohorts.group_by(PAIR).agg(pl.sum("offtake_heads").alias(name)), on=PAIR, how="left"
        )
    return table


def by_species(pairs: pl.DataFrame) -> pl.DataFrame:
    """In millions of heads a year."""
    species = pl.col("species_short").replace_strict(SPECIES).cast(pl.Enum(list(SPECIES.values())))
    sums = pl.col("faostat", "build", "cohort_rates").sum() / 1e6
    pairs = pairs.filter(pl.col("species_short").is_in(list(SPECIES)))
    return pairs.group_by(species=species).agg(sums.round().cast(pl.Int64)).sort("species")


def median_miss(pairs: pl.DataFrame, name: str) -> float:
    """The factor by which the median pair is too high or too low."""
    return pairs.select((pl.col(name) / pl.col("faostat")).log().abs().median().exp()).item()


if __name__ == "__main__":
    reference = Path(sys.argv[1] if sys.argv[1:] else "../shared/reference")
    pairs = offtake_by_pair(reference / "world")
    print(f"Offtake of {pairs.height} pairs of country and species, in millions of heads a year:")
    print(by_species(pairs))
    for name in "build", "cohort_rates":
        print(f"From {name}, the median pair is off by a factor of {median_miss(pairs, name):.2f}.")
