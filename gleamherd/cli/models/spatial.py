"""`gleamherd spatial`."""

from dataclasses import replace
from typing import Annotated, Any

from gleamherd.cli.groups import Maps, ModelFiles, Output, Reading, Scheduler, Seed, option


def spatial(
    files: ModelFiles,
    output: Output,
    reading: Reading,
    replicates: Annotated[int, option("How many runs.")] = 100,
    seed: Seed = 0,
    by_stage: Annotated[bool, option("Also write abundance by stage.")] = False,
    trend_from: Annotated[int | None, option("The trend's first year.")] = None,
    trend_to: Annotated[int | None, option("Its last year.")] = None,
    maps: Maps = False,
    scheduler: Scheduler = None,
) -> None:
    """Run a model of whole animals on a landscape."""
    from gleamherd.cli.models.table_job import table_job
    from gleamherd.runtime.cluster import connect
    from gleamherd.spatial.engine import scene_of
    from gleamherd.spatial.landscape.maps import check_mappable, geotiffs
    from gleamherd.spatial.model import read_model
    from gleamherd.spatial.replicates import simulate
    from gleamherd.tables.display import counted

    model = read_model(files.model, reading.options()).with_parameters(files.parameters())
    model = replace(model, landscape=files.landscape or model.landscape)
    chosen: dict[str, Any] = {"replicates": replicates, "seed": seed, "by_stage": by_stage}
    chosen |= {"trend_from": trend_from, "trend_to": trend_to}
    options = {**chosen, "parameters": model.parameters, **vars(reading)}
    with table_job("spatial", {"model": files.model} | model.files(), output, options) as job:
        scene = scene_of(model, reading.options())
        in_run = max(len(scene.regions), len(scene.stages) if by_stage else 0)
        longest = max(len(scene.landscape), replicates * in_run) * len(scene.years)
        tables = ["totals", "outcomes", "summary", "cells", "map"]
        if scene.regions != [None]:
            tables.append("regions")
        if by_stage:
            tables.append("stages")
        job.folder.expect(tables, longest)
        if maps:
            check_mappable(scene.landscape)
        with connect(scheduler) as client:
            found = simulate(
                model,
                scene.landscape,
                **chosen,
                client=client,
                show_indicator=output.show_indicator,
            )
        job.write(found)
        job.write_files(geotiffs(found.map, scene.landscape) if maps else {})
        job.headline = (
            f"{counted(replicates, 'run')} of {counted(len(scene.years), 'year')} on "
            f"{counted(len(scene.landscape), 'cell')}."
        )
