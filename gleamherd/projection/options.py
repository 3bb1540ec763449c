"""The options of `project`, which every look ahead has. Quick to import."""

from dataclasses import dataclass
from typing import Any, ClassVar

from gleamherd.batch.options import KEEPER, START, option
from gleamherd.errors import InputError, check_number
from gleamherd.herd.options import OutputOptions
from gleamherd.lefkovitch.options import MAX_YEARS

#: How far a forecast goes past the last statistics, unless the user says.
YEARS_AFTER_A_FIT = 10
LAST_FIRST_YEAR = 9999
_SHARES = {
    "max_size": (10, "Write 1.15 or 115%. For a limit in heads, add the column max_herd_size."),
    "max_feed": (10, "Write 1.15 or 115%. For a limit in kg, add the column max_feed_dry_matter."),
    "rebuild_below": (1, "Write 0.9 or 90%."),
}


def years_option(default: int) -> Any:
    """The field `years`."""
    usual = f"{default}; after a fit, to {YEARS_AFTER_A_FIT} years past its statistics"
    help = "In place of --until: how many years, counted from the first year."
    return option(default, help, usual=usual, ge=1, le=MAX_YEARS)


@dataclass(frozen=True, kw_only=True)
class ProjectionOptions(OutputOptions):
    """Carry each herd forward, year by year."""

    #: The options that hold scenarios, in the order in which they act. The first comes in any case.
    roles: ClassVar[tuple[str, ...]] = ("scenario",)

    until: int | None = option(None, "The last year, such as 2035.", kind="YEAR")
    years: int = years_option(10)
    scenario: Any = option(
        None,
        "Rates that change from a given year. The factors of several files multiply.",
        kind="FILES",
    )
    max_size: float | None = option(
        None,
        "Sell the heads above this share of the size at the start, as 1.15 or 115%.",
        KEEPER,
        "RATE",
        gt=0,
    )
    max_feed: float | None = option(
        None,
        "Sell those that need more than this share of the feed at the start.",
        KEEPER,
        "RATE",
        gt=0,
    )
    rebuild_below: float | None = option(
        None,
        "Keep all newly weaned females while a herd is under this share of its size at the start.",
        KEEPER,
        "RATE",
        gt=0,
    )
    first_year: int = option(
        1,
        "The year that the tables describe, such as 2025.",
        START,
        "YEAR",
        usual="the fit's; with --until a calendar year, this year; or else 1",
        ge=1,
        le=LAST_FIRST_YEAR,
    )
    forecast_from: int | None = option(
        None,
        "Earlier years are the past: they do not vary, and are not in the summary or the money.",
        START,
        "YEAR",
        usual="the year after a fit's statistics, or else the first",
    )
    counts: Any = option(None, "Heads to start from: herd_id, cohort_short, heads.", START, "FILE")
    #: The tables of what happened in the years of a fit, if the input is one.
    fitted_scenario: Any = option(None, kind="FILES")
    #: Likewise the middle path of its drift, its statistics, and its statuses unless all are ok.
    drift: Any = option(None, kind="FILE")
    observed: Any = option(None, kind="FILE")
    statuses: Any = option(None, kind="FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (most, advice) in _SHARES.items():
            if (share := getattr(self, name) or 0) > most:
                raise InputError(
                    f"{name} is {share:g}, but must be a share of the herd at the start, and at "
                    f"most {most}. {advice}"
                )
        if self.until is not None:
            if not 0 <= self.until - self.first_year < MAX_YEARS:
                raise InputError(
                    f"until is {self.until}, but must be a year from {self.first_year}, the first, "
                    f"to {self.first_year + MAX_YEARS - 1}. To count the years, use --years."
                )
            self._set("years", self.until - self.first_year + 1)
        if self.forecast_from is not None:
            name = "forecast_from, which is counted as first_year is,"
            check_number(name, self.forecast_from, ge=self.span[0], le=self.span[-1])

    @property
    def span(self) -> range:
        """The years, as the results name them."""
        return range(self.first_year, self.first_year + self.years)

    @property
    def forecast(self) -> range:
        """Those of them that come after the past."""
        return self.span[self.past :]

    @property
    def past(self) -> int:
        """How many years come before the forecast."""
        return (self.forecast_from or self.first_year) - self.first_year
