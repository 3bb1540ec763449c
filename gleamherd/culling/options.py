"""The options of the culling study. Quick to import."""

from dataclasses import dataclass
from typing import Literal

from gleamherd.batch.options import Options, option
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.stochastic.options import check_thresholds

Convention = Literal["study", "monthly"]
Average = Literal["simple", "exponential"]

YEARS = 200
FEMALE_OFFTAKE_SHARE = 0.15
RESAMPLES = 1000
MAX_MATRICES = 5_000_000


@dataclass(frozen=True)
class Design(Options):
    """How the strategies are compared. `compare_culling` says what each means."""

    convention: Convention = option(
        "study", "study gives the published numbers; monthly is for a new question."
    )
    female_offtake_share: float = option(
        FEMALE_OFFTAKE_SHARE, "Of the males' offtake hazard.", ge=0, le=1
    )
    years: int | None = option(
        None, "How many.", usual=f"{YEARS}, or those of --rates", ge=1, le=MAX_YEARS
    )
    herd_size: float = option(150, "Heads at the start.", gt=0, le=1e15)
    replicates: int = option(10, "Further projections with new draws.", ge=0, le=10_000)
    resamples: int = option(RESAMPLES, "Of each bootstrap.", ge=20, le=100_000)
    lambda_low: float | None = option(
        None, "Adjust offtake in years with a lower λ.", usual="lower quartile", gt=0
    )
    lambda_high: float | None = option(
        None, "And in years with this λ or more.", usual="upper quartile", gt=0
    )
    average: Average = option("simple", "The kind of trailing average.")
    seed: int = option(0, "The same seed gives the same results.", ge=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_thresholds(self.lambda_low, self.lambda_high)

    @property
    def steps_per_year(self) -> int:
        """The study calls one step a year."""
        return 1 if self.convention == "study" else 12
