"""`gleamherd culling`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from gleamherd.cli.groups import Output, Reading, flags_of, given, option
from gleamherd.culling.options import Design

DesignFlags: Any = flags_of(Design)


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
class CaseFlags:
    """Which cases are compared, and how mandibles are read."""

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


def culling(
    output: Output, files: CullingFiles, cases: CaseFlags, design: DesignFlags, reading: Reading
) -> None:
    """Compare culling strategies: could each have kept a herd alive?"""
    from gleamherd.cli.models.table_job import table_job
    from gleamherd.culling.study import compare_culling

    options = vars(cases) | vars(design)
    with table_job("culling", given(**vars(files)), output, options | vars(reading)) as job:
        job.write(compare_culling(**vars(files), **options, read_options=reading.options()))
