"""The options of the culling study. Quick to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from gleamherd.errors import check_choice, check_number, check_seed
from gleamherd.lefkovitch.options import check_years
from gleamherd.stochastic.options import check_thresholds

Convention = Literal["study", "monthly"]
Average = Literal["simple", "exponential"]

YEARS = 200
FEMALE_OFFTAKE_SHARE = 0.15
RESAMPLES = 1000
MAX_MATRICES = 5_000_000


@dataclass(frozen=True)
class Design:
    """How the strategies are compared. `compare_culling` says what each means."""

    convention: Convention
    female_offtake_share: float
    years: int | None
    herd_size: float
    replicates: int
    resamples: int
    lambda_low: float | None
    lambda_high: float | None
    average: Average
    seed: int

    def __post_init__(self) -> None:
        check_choice("convention", self.convention, get_args(Convention))
        check_choice("average", self.average, get_args(Average))
        check_female_share(self.female_offtake_share)
        check_number("herd_size", self.herd_size, gt=0, le=1e15)
        check_number("replicates", self.replicates, whole=True, ge=0, le=10_000)
        check_thresholds(self.lambda_low, self.lambda_high)
        object.__setattr__(self, "replicates", int(self.replicates))
        object.__setattr__(self, "resamples", check_resamples(self.resamples))
        object.__setattr__(self, "seed", check_seed(self.seed))
        if self.years is not None:
            object.__setattr__(self, "years", check_years(self.years))

    @property
    def steps_per_year(self) -> int:
        """The study calls one step a year."""
        return 1 if self.convention == "study" else 12


def check_female_share(share: float) -> None:
    """Refuse a female offtake hazard that is not a share of the males'."""
    check_number("female_offtake_share", share, ge=0, le=1)


def check_resamples(resamples: int) -> int:
    """The size of a bootstrap, if it is within the limits."""
    check_number("resamples", resamples, whole=True, ge=20, le=100_000)
    return int(resamples)
