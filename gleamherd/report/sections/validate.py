"""What the report says of `validate`."""

import polars as pl

from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.tables.display import counted
from gleamherd.tables.schemas import ProblemTable

_FIRST_PROBLEMS = 10


def of_validate(results: Results) -> Section:
    """The problems in the tables."""
    section = Section("The tables are sound", subject="The check of the tables")
    problems = results.table("problems", ProblemTable)
    if problems.is_empty():
        section.say("Every value is of the right kind, and within its limits.")
        return section
    kinds = problems.group_by("file", "column", "rule", maintain_order=True).agg(times=pl.len())
    section.heading = f"The tables have {counted(problems.height, 'problem')}"

    section.key(f"{kinds.height:,}", "kinds of problem" if kinds.height > 1 else "kind of problem")
    if herds := problems["herd_id"].drop_nulls().n_unique():
        section.key(f"{herds:,}", "herds have problems" if herds > 1 else "herd has problems")
    section.list("By kind", kinds.sort("times", descending=True, maintain_order=True))
    section.list("One by one", problems, {"reason": "problem"}, rows=_FIRST_PROBLEMS)
    return section
