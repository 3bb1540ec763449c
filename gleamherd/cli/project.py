"""`gleamherd project`."""

from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import (
    Batching,
    By,
    Counts,
    FirstYear,
    HerdFiles,
    Output,
    Production,
    Reading,
    ScenarioFiles,
    SettlingFlags,
    given,
    option,
)

if TYPE_CHECKING:
    import polars as pl


def project(
    files: HerdFiles,
    output: Output,
    flags: SettlingFlags,
    reading: Reading,
    batching: Batching,
    years: Annotated[int, option("How many years.")] = 10,
    counts: Counts = None,
    scenario: ScenarioFiles = None,
    first_year: FirstYear = 1,
    production: Production = False,
    by: By = None,
) -> None:
    """Carry each herd forward, year by year."""
    inputs, settling = files.paths() | given(counts=counts, scenario=scenario), flags.settling()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import warn_of_unsettled
    from gleamherd.lefkovitch.project import projection_question

    run_herd_job(
        "project",
        projection_question(
            years, first_year, settling, counts, scenario, production, by, reading.options()
        ),
        inputs,
        output,
        reading,
        batching,
        options={
            "years": years,
            "first_year": first_year,
            "production": production,
            "by": by,
            **vars(settling),
        },
        status_table="diagnostics",
        warn=warn_of_unsettled,
        preview=_preview,
    )


def _preview(tables: "dict[str, pl.DataFrame]") -> "pl.DataFrame":
    import polars as pl

    from gleamherd.cli.products import products_shown

    products = products_shown(tables["herd_projection"].columns)
    by_herd = tables["herd_projection"].group_by("herd_id", maintain_order=True)
    return by_herd.agg(
        pl.first("herd_size").alias("heads at first"),
        pl.last("stock_end").alias("heads at last"),
        pl.mean("offtake_heads").alias("offtake a year"),
        *(each.mean().alias(f"{each.meta.output_name()} a year") for each in products),
    ).with_columns(tables["diagnostics"]["status"])
