"""`gleamherd culling`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from gleamherd.cli.groups import Output, Reading, Seed, given, option
from gleamherd.culling.options import FEMALE_OFFTAKE_SHARE, RESAMPLES, Average, Convention


def _file(help: str) -> Any:
    return option(help, metavar="FILE")


@dataclass(frozen=True)
class CullingFiles:
    """The user's own tables."""

    curves: Annotated[Path | None, _file("Per cent alive: strategy, A, B, ...")] = None
    mandibles: Annotated[
        Path | None, _file("A row for each mandible, or a column for each class.")
    ] = None
    mortality: Annotated[Path | None, _file("taxon, sex, age_class, mortality.")] = None
    litter_size: Annotated[Path | None, _file("taxon, mean, sd.")] = None
    age_classes: Annotated[Path | None, _file("age_class, length_months, stage.")] = None
    rates: Annotated[Path | None, _file("Draws to replay, such as an earlier rates.csv.")] = None


@dataclass(frozen=True)
class CullingFlags:
    """The other arguments of `compare_culling`."""

    taxa: Annotated[list[str] | None, option("Only this one; may be repeated.", "--taxon")] = None
    strategies: Annotated[
        list[str] | None, option("Only this one, yours or bundled; may be repeated.", "--strategy")
    ] = None
    class_column: Annotated[str | None, option("The mandibles' column of age classes.")] = None
    group_columns: Annotated[
        list[str] | None,
        option("A column that names their site; may be repeated.", "--group-column"),
    ] = None
    count_column: Annotated[str | None, option("Their column of counts, such as MNI.")] = None
    study_correction: Annotated[bool, option("Change the sites' G, H and I as the study does.")] = (
        False
    )
    convention: Annotated[
        Convention, option("study gives the published numbers; monthly is for a new question.")
    ] = "study"
    female_offtake_share: Annotated[float, option("Of the males' offtake hazard.")] = (
        FEMALE_OFFTAKE_SHARE
    )
    years: Annotated[int | None, option("How many.  [default: 200, or those of --rates]")] = None
    herd_size: Annotated[float, option("Heads at the start.")] = 150
    replicates: Annotated[int, option("Further projections with new draws.")] = 10
    resamples: Annotated[int, option("Of each bootstrap.")] = RESAMPLES
    lambda_low: Annotated[
        float | None, option("Adjust offtake in years with a lower λ.  [default: lower quartile]")
    ] = None
    lambda_high: Annotated[
        float | None, option("And in years with this λ or more.  [default: upper quartile]")
    ] = None
    average: Annotated[Average, option("The kind of trailing average.")] = "simple"
    seed: Seed = 0


def culling(output: Output, files: CullingFiles, flags: CullingFlags, reading: Reading) -> None:
    """Compare culling strategies: could each have kept a herd alive?"""
    from gleamherd.cli.table_job import table_job
    from gleamherd.culling.study import compare_culling

    with table_job("culling", given(**vars(files)), output, vars(flags) | vars(reading)) as job:
        study = compare_culling(**vars(files), **vars(flags), read_options=reading.options())
        job.write(vars(study))
        growing = (study.summary["lambda"] >= 1).sum()
        job.headline = (
            f"By the {flags.convention} convention, mean λ is 1 or more in {growing} of "
            f"{study.summary.height} cases."
        )
        job.preview_rows = 32
        job.preview = study._short(vars(study))
