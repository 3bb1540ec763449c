"""The options of `simulate`. Quick to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from gleamherd.errors import InputError, check_number, check_seed, warn
from gleamherd.lefkovitch.options import check_target_growth, check_years

MAX_REPLICATE_YEARS = 20_000_000
#: With production, which keeps eight times as many numbers.
MAX_PRODUCING_REPLICATE_YEARS = 2_000_000
FEW_REPLICATES = 100
DISCOUNT_RATE = 0.05
SHOCK_DEATH_FACTOR = 2.0
SHOCK_FERTILITY_FACTOR = 0.5


@dataclass(frozen=True)
class SimulationOptions:
    """What is drawn, how often, and what is kept. `simulate` says what each means."""

    years: int
    replicates: int
    seed: int
    cv: float
    correlation: float
    autocorrelation: float
    shock_probability: float
    shock_death_factor: float
    shock_fertility_factor: float
    whole_animals: bool
    lambda_low: float | None
    lambda_high: float | None
    target_growth: float
    threshold: float | None
    keep_replicates: bool
    shared_weather: str | Sequence[str] | None = None
    rate_error: float = 0.0
    shared_error: str | Sequence[str] | None = None
    forecast_from: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", check_years(self.years))
        object.__setattr__(self, "seed", check_seed(self.seed))
        check_number("replicates", self.replicates, whole=True, ge=1)
        object.__setattr__(self, "replicates", int(self.replicates))
        check_number("replicates × years", self.replicates * self.years, le=MAX_REPLICATE_YEARS)
        check_number("cv", self.cv, ge=0, le=2)
        check_number("rate_error", self.rate_error, ge=0, le=2)
        check_number("correlation", self.correlation, ge=0, le=1)
        check_number("autocorrelation", self.autocorrelation, ge=-1, le=1)
        check_number("shock_probability", self.shock_probability, ge=0, le=1)
        check_number("shock_death_factor", self.shock_death_factor, ge=0, le=1000)
        check_number("shock_fertility_factor", self.shock_fertility_factor, ge=0, le=10)
        check_thresholds(self.lambda_low, self.lambda_high)
        check_target_growth(self.target_growth)
        if self.target_growth and not self.has_policy:
            raise InputError("target_growth is the policy's aim: give lambda_low or lambda_high.")
        if not self.shock_probability and (
            self.shock_death_factor,
            self.shock_fertility_factor,
        ) != (SHOCK_DEATH_FACTOR, SHOCK_FERTILITY_FACTOR):
            warn("shock_probability is 0, so no year has a shock.")
        if self.threshold is not None:
            check_number("threshold", self.threshold, gt=0)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "SimulationOptions":
        """From a function's arguments, among which are the fields."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls)})

    def past(self, years: range) -> int:
        """How many of these years come before the forecast."""
        if self.forecast_from is None:
            return 0
        name = "forecast_from, which is counted as first_year is,"
        check_number(name, self.forecast_from, whole=True, ge=years[0], le=years[-1])
        return int(self.forecast_from) - years[0]

    @property
    def varies(self) -> bool:
        """Whether these options alone make one replicate differ from another."""
        return bool(self.cv or self.rate_error or self.shock_probability or self.whole_animals)

    @property
    def has_policy(self) -> bool:
        """Whether offtake adapts to the year."""
        return self.lambda_low is not None or self.lambda_high is not None


def check_thresholds(low: float | None, high: float | None) -> None:
    """Refuse limits on a year's λ that are out of order."""
    if low is not None:
        check_number("lambda_low", low, gt=0)
    if high is not None:
        check_number("lambda_high", high, gt=0, ge=low)
