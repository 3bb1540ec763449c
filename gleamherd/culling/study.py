"""The comparison of culling strategies (Triozzi 2025, "To Cull or Not to Cull?")."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.culling import options, statistics
from gleamherd.culling.ages import read_age_classes
from gleamherd.culling.as_herds import herd_tables_of
from gleamherd.culling.cases import Cases, Names, gather_curves, read_taxa
from gleamherd.culling.curves import density_table, survivorship_table
from gleamherd.culling.draws import Draws, draw_rates, rate_table, replayed_rates, year_labels
from gleamherd.culling.histories import History, carry, first_stock, solve_years
from gleamherd.culling.mandibles.survivorship import site_curves
from gleamherd.culling.mandibles.table import read_mandibles
from gleamherd.culling.options import Average, Convention, Design
from gleamherd.culling.schemas import RateTable
from gleamherd.errors import InputError, SteadyStateWarning, check_number, warn
from gleamherd.lefkovitch.classes.offtake import HIGHEST_FACTOR, offtake_factor, with_offtake_factor
from gleamherd.lefkovitch.classes.overflow import PAST_ALL_NUMBERS
from gleamherd.lefkovitch.classes.schemas import SEXES
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import Block, Shown
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.runtime.threads import map_chunks
from gleamherd.tables.building import labelled, number_column, number_columns
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table
from gleamherd.tables.write.row_limit import expect_rows


@dataclass(frozen=True)
class CullingStudy(Result):
    """The results of `compare_culling`, by taxon and strategy.

    Attributes:
        summary: Mean λ and female share, with bootstrap limits.
        years: Each year's λ, φ and herd size, without and with the adjustment.
        variance: Levene's test of whether the adjustment steadies the herd.
        structure: The stable structure by sex and age.
        replicates: The projection again with new draws.
        production: Mean size, offtake and production.
        multiplication: Each year's change, its trailing average, and where that turns.
        overall: The thresholds, and the correlation of λ with the female share.
        survivorship: The curves.
        density: The kill-off profiles.
        rates: The draws, which `rates` replays.
        cohort_level_data: The cohort table that `culling_herds` describes.
        herd_level_data: Its herd table.
    """

    summary: pl.DataFrame
    years: pl.DataFrame
    variance: pl.DataFrame
    structure: pl.DataFrame
    replicates: pl.DataFrame
    production: pl.DataFrame
    multiplication: pl.DataFrame
    overall: pl.DataFrame
    survivorship: pl.DataFrame
    density: pl.DataFrame
    rates: pl.DataFrame
    cohort_level_data: pl.DataFrame
    herd_level_data: pl.DataFrame

    _command = "culling"

    def _summary(self) -> tuple[str, list[Block]]:
        rows = self.summary.rename({"female_share": "females %"}).select(
            "taxon", "strategy", "lambda", "lambda_low", "lambda_high", "females %", "final_size"
        )
        convention = self._made.options.get("convention", "chosen")
        growing = f"{(rows['lambda'] >= 1).sum()} of {rows.height} cases"
        return f"By the {convention} convention, mean λ is 1 or more in {growing}.", [Shown(rows)]


@recorded
def compare_culling(
    taxa: Names = None,
    strategies: Names = None,
    *,
    curves: TableLike | None = None,
    mandibles: TableLike | None = None,
    class_column: str | None = None,
    group_columns: Names = None,
    count_column: str | None = None,
    study_correction: bool = False,
    mortality: TableLike | None = None,
    litter_size: TableLike | None = None,
    age_classes: TableLike | None = None,
    rates: TableLike | None = None,
    convention: Convention = "study",
    female_offtake_share: float = options.FEMALE_OFFTAKE_SHARE,
    years: int | None = None,
    herd_size: float = 150,
    replicates: int = 10,
    resamples: int = options.RESAMPLES,
    lambda_low: float | None = None,
    lambda_high: float | None = None,
    average: Average = "simple",
    seed: int = 0,
    read_options: ReadOptions | None = None,
) -> CullingStudy:
    """Run each taxon under each strategy through drawn years. By default, the published study.

    Args:
        taxa: Names. By default, all those of the tables.
        strategies: Names, of your own or the bundled ones. By default all your own, if any.
        curves: A row for each `strategy`, with the per cent alive at the end of each class;
            or a `survivorship` table.
        mandibles: A row for each mandible, or for each `count` of them; or a row for each site,
            with a column of counts for each class.
        class_column: Its column of age classes. By default `age_class`, or one named for Payne.
        group_columns: Its columns that name a site. By default `site` and `period`.
        count_column: Its column of how many mandibles a row stands for. By default `count`.
        study_correction: Whether to change the sites' last three classes as the study does.
        mortality: By `taxon`, `sex` and `age_class`.
        litter_size: The `mean` and `sd` of each `taxon`.
        age_classes: Each `age_class` with its `length_months` and `stage`. By default Payne's.
        rates: Draws to replay, as in the result of that name.
        convention: ``"study"`` gives the published numbers. ``"monthly"`` keeps the units
            straight, and is the one for a new question.
        female_offtake_share: The females' offtake hazard, as a share of the males'.
        years: By default 200, or those of `rates`.
        herd_size: Heads at the start.
        replicates: Further projections with new draws.
        resamples: Of each bootstrap.
        lambda_low: Female offtake is adjusted in years whose λ is below this. By default it is
            the lower quartile of all years of the strategies that cull.
        lambda_high: And where λ is this or more; by default the upper quartile.
        average: The kind of trailing average: ``"simple"`` or ``"exponential"``.
        seed: It settles every draw.
        read_options: Settles what a file leaves ambiguous.

    Raises:
        InputError: For a bad table or option.
    """
    design = Design.of(locals())
    ages, sites = read_age_classes(age_classes, read_options), {}
    if mandibles is not None:
        read = read_mandibles(
            mandibles, ages, class_column, group_columns, count_column, read_options
        )
        sites = site_curves(read, ages, study_correction, design)
    elif class_column or group_columns or count_column or study_correction:
        raise InputError("The names of columns, and study_correction, need mandibles.")
    replay, years = None, design.years or options.YEARS
    if rates is not None:
        replay = read_table(rates, "rates", RateTable, read_options)
        years = design.years or int(replay.rows["year"].to_numpy().max())
        taxa = taxa or replay.rows["taxon"].unique(maintain_order=True).to_list()
        if curves is None and not sites:
            strategies = strategies or replay.rows["strategy"].unique(maintain_order=True).to_list()
    cases = Cases(
        ages,
        read_taxa(mortality, litter_size, taxa, ages, read_options),
        gather_curves(curves, sites, strategies, ages, read_options),
    )
    matrices = cases.labels.height * years * (design.replicates + 1)
    check_number("taxa × strategies × years × (replicates + 1)", matrices, le=options.MAX_MATRICES)
    expect_rows(cases.labels.height * years * max(design.replicates, len(ages.names)))
    draws = (
        replayed_rates(replay, cases, years) if replay else draw_rates(cases, years, design.seed, 0)
    )
    cohorts, herds = herd_tables_of(cases, design)
    return CullingStudy(
        **_compare(draws, cases, design),
        replicates=_replicates(cases, years, design),
        survivorship=survivorship_table(cases.curves, ages),
        density=density_table(cases.curves, ages),
        rates=rate_table(draws, cases),
        cohort_level_data=cohorts,
        herd_level_data=herds,
    )


def _compare(draws: Draws, cases: Cases, design: Design) -> dict[str, pl.DataFrame]:
    def as_used(values: Floats) -> Floats:
        return values.round(3) if design.convention == "study" else values

    solved, labels = solve_years(draws, cases, design), cases.labels
    rate, years = as_used(solved.rate), year_labels(solved.rate.shape[1])
    female_share = solved.structure[:, :, : solved.cycle.females].sum(axis=2)
    culls = np.any(cases.alive < 100, axis=1)
    low, high = _thresholds(rate[culls] if culls.any() else rate, design)
    outside = ((rate < low) | (rate >= high)).ravel()
    # Where no females are taken any φ serves, and the study has the highest.
    takes_females = solved.cycle.female_part().offtake.sum(axis=1) > 0
    phi = np.where(takes_females, offtake_factor(solved.cycle, 1.0)[0], HIGHEST_FACTOR)
    steered = with_offtake_factor(solved.cycle, np.where(outside, phi, 1), newborns=False)
    plain, adjusted = (carry(cycle, years.height, design) for cycle in (solved.cycle, steered))
    _warn_of_overflow(labels, plain, adjusted)
    both = History(*(_side_by_side(*pair) for pair in zip(plain, adjusted, strict=True)))
    with np.errstate(invalid="ignore"):
        m = as_used(ratio(both.size_end, both.size_start, otherwise=np.nan))
    trend = statistics.trailing_average(m, design.average)
    summary = (
        statistics.mean_with_limits("lambda", rate, design.resamples, design.seed)
        | statistics.mean_with_limits("female_share", female_share, design.resamples, design.seed)
        | {"final_size": plain.size_end[:, -1], "adjusted_final_size": adjusted.size_end[:, -1]}
    )
    r = statistics.pearson_r(summary["lambda"][culls], summary["female_share"][culls])
    by_year = {"lambda": solved.rate, "female_share": female_share, "phi": phi}
    shares = {
        "first_heads": first_stock(solved.cycle, years.height, design.herd_size),
        "mean_share": statistics.known_mean(solved.structure, 1),
    }
    classes = pl.DataFrame({"sex": SEXES}), pl.DataFrame({"age_class": cases.ages.names})
    managed = pl.DataFrame({"with_adjustment": [False, True]})
    overall = {"threshold_low": low, "threshold_high": high, "pearson_r": r}
    return {
        "summary": labelled(summary, labels),
        "years": labelled(by_year | _sizes(plain), labels, years).with_columns(
            pl.Series("adjusted", outside), *number_columns(_sizes(adjusted, "adjusted_"))
        ),
        "variance": labelled(statistics.compare_spread(m[::2], m[1::2]), labels),
        "structure": labelled(shares, labels, *classes),
        "production": labelled(statistics.production(both), labels, managed),
        "multiplication": labelled(
            {"m": m, "m_average": trend}, labels, managed, years
        ).with_columns(statistics.turns(trend)),
        "overall": pl.DataFrame([number_column(k, np.array(v)) for k, v in overall.items()]),
    }


def _warn_of_overflow(labels: pl.DataFrame, *histories: History) -> None:
    starts = np.isfinite(histories[0].size_start[:, 0])
    counted = np.all([np.isfinite(each.size_end).all(axis=1) for each in histories], axis=0)
    if (lost := labels.filter(starts & ~counted)).height:
        message = (
            f"In {lost.height:,} of {labels.height:,} cases, first {' under '.join(lost.row(0))}, "
            f"the herd grows {PAST_ALL_NUMBERS}, so some results are empty. Check the litter "
            "size, or give fewer years."
        )
        warn(message, SteadyStateWarning)


def _replicates(cases: Cases, years: int, design: Design) -> pl.DataFrame:
    numbers, names = range(1, design.replicates + 1), ("lambda", "size_start", "size_end")
    values = np.empty((len(names), cases.labels.height, len(numbers), years))

    def run(some: slice) -> None:
        for number in numbers[some]:
            solved = solve_years(draw_rates(cases, years, design.seed, number), cases, design)
            history = carry(solved.cycle, years, design)
            values[:, :, number - 1] = solved.rate, history.size_start, history.size_end

    map_chunks(run, len(numbers), 1)
    axes = cases.labels, pl.DataFrame({"replicate": numbers}), year_labels(years)
    return labelled(dict(zip(names, values, strict=True)), *axes)


def _thresholds(rates: Floats, design: Design) -> tuple[float, float]:
    low, high = np.quantile(rates, [0.25, 0.75])
    return float(design.lambda_low or low), float(design.lambda_high or high)


def _side_by_side(plain: Floats, adjusted: Floats) -> Floats:
    return np.stack([plain, adjusted], axis=1).reshape(-1, plain.shape[1])


def _sizes(history: History, prefix: str = "") -> dict[str, Floats]:
    return {f"{prefix}size_start": history.size_start, f"{prefix}size_end": history.size_end}
