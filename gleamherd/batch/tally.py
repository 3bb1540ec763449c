"""Counting herds by status, to tell the user once for a whole run."""

from collections import Counter, defaultdict

import polars as pl

from gleamherd.errors import GleamherdWarning, printable, warn

_NAMED = 5
_LONGEST = 60


class StatusTally:
    """How many herds have each status, and which are the first."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._flagged: Counter[str] = Counter()
        self._first: dict[str, list[str]] = defaultdict(list)

    def add(self, table: pl.DataFrame) -> "StatusTally":
        """Count the rows of a table with `herd_id` and `status`, and those that are flagged."""
        for status, count in sorted(table["status"].value_counts().iter_rows()):
            self.counts[status] += count
            self._name(status, table["herd_id"].filter(table["status"] == status))
        for name in {"sd_capped", "runs_left_out"}.intersection(table.columns):
            flag = table[name].cast(pl.Float64) > 0
            self._flagged[flag.name] += int(flag.sum())
            self._name(flag.name, table["herd_id"].filter(flag))
        for status in table["fit_status"].drop_nulls().unique() if "fit_status" in table else ():
            ids = table["herd_id"].filter(table["fit_status"] == status)
            self._flagged[f"fit {status}"] += len(ids)
            self._name(f"fit {status}", ids)
        return self

    def merge(self, later: "StatusTally") -> None:
        """Count the herds of another tally too."""
        self.counts.update(later.counts)
        self._flagged.update(later._flagged)
        for status, names in later._first.items():
            self._first[status] = (self._first[status] + names)[:_NAMED]

    def flagged(self, name: str) -> int:
        """How many herds have a true value, or a share above 0, in the column `name`.

        Those whose `fit_status` is misses have the name "fit misses".
        """
        return self._flagged[name]

    def named(self, status: str) -> str:
        """The first few herds with that status or flag."""
        more = self.counts[status] + self._flagged[status] > _NAMED
        return printable(", ".join(self._first[status])) + (", ..." if more else "")

    def _name(self, status: str, ids: pl.Series) -> None:
        first = ids.head(_NAMED - len(self._first[status])).cast(pl.String)
        self._first[status].extend(
            name if len(name) <= _LONGEST else name[:_LONGEST] + "..." for name in first.to_list()
        )

    def warn(self, advice: dict[str, str], category: type[GleamherdWarning]) -> None:
        """One warning, with a sentence or two for each status in `advice` that some herd has."""
        total, sentences = self.counts.total(), []
        for status, text in advice.items():
            if count := self.counts[status] + self._flagged[status]:
                names, verb = self.named(status), "is" if count == 1 else "are"
                sentences.append(f"{count:,} of {total:,} herds {verb} {status} ({names}): {text}")
        if sentences:
            warn(sentences, category)
