"""Counting herds by status, to tell the user once for a whole run."""

from collections import Counter, defaultdict

import polars as pl

from gleamherd.tables.problems import printable, shortened

_NAMED = 5


class StatusTally:
    """How many herds have each status, and which are the first."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._first: dict[str, list[str]] = defaultdict(list)

    def add(self, table: pl.DataFrame) -> "StatusTally":
        """Count the rows of a table with `herd_id` and `status`."""
        for status, count in table["status"].value_counts().sort("status").iter_rows():
            self.counts[status] += count
            if missing := _NAMED - len(self._first[status]):
                ids = table.select("herd_id", "status").filter(status=status).head(missing)
                names = ids.select(shortened(pl.col("herd_id").cast(pl.String))).to_series()
                self._first[status].extend(names)
        return self

    def explain(self, advice: dict[str, str]) -> str:
        """A sentence or two for each status in `advice` that some herd has."""
        total, sentences = self.counts.total(), []
        for status, text in advice.items():
            if count := self.counts[status]:
                names = printable(", ".join(self._first[status])) + ", ..." * (count > _NAMED)
                verb = "is" if count == 1 else "are"
                sentences.append(f"{count:,} of {total:,} herds {verb} {status} ({names}): {text}")
        return "\n".join(sentences)
