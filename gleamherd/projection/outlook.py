"""What every look ahead is given: its years, the counts to start from, and scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gleamherd.batch.question import Question
from gleamherd.errors import check_number
from gleamherd.herd.methods import asked_by
from gleamherd.herd.options import Settling
from gleamherd.herd.outputs import Outputs
from gleamherd.herd.rates import HerdRates
from gleamherd.lefkovitch.options import check_years
from gleamherd.production.notices import with_production
from gleamherd.projection.counts import read_counts
from gleamherd.projection.scenario.columns import COSTS
from gleamherd.projection.scenario.matching import MatchedScenarios, match_scenarios, with_scenarios
from gleamherd.projection.scenario.notices import changed_durations, fixed_prices
from gleamherd.projection.scenario.reading import read_scenario
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.plain_values import are_records
from gleamherd.tables.read.whole import Table

#: A scenario, several that act together, or none.
Scenarios = TableLike | Sequence[TableLike] | None


@dataclass(frozen=True)
class Outlook:
    """As an answer needs it.

    Attributes:
        years: As the results name them.
        scenarios: Their names among the herds' companions.
        has_costs: Whether any of them has a programme's costs.
    """

    years: range
    settling: Settling
    outputs: Outputs
    scenarios: tuple[str, ...]
    has_costs: bool

    def reach(self, herds: Herds, rates: HerdRates, role: str = "") -> MatchedScenarios:
        """Of the scenarios, or of those whose names start with `role`.

        Only the reach of them all warns of durations and prices, since one file may mend another.
        """
        names = [name for name in self.scenarios if name.startswith(role)]
        reach = match_scenarios(herds, rates, names, self.years.start)
        if role:
            return reach
        plan, years, produces = reach.plan, len(self.years), self.outputs.production is not False
        weighs = produces and "live_weight_at_weaning" in herds.herds
        notices = {
            **reach.notices,
            **changed_durations(plan, rates, herds.ids, years, weighs=weighs),
        }
        notices |= fixed_prices(plan, rates, herds, years) if produces else {}
        return replace(reach, notices=notices)


@dataclass(frozen=True)
class Ahead:
    """An `Outlook` with its tables, which are read but not yet dealt to the herds."""

    outlook: Outlook
    counts: dict[str, Table]
    scenarios: dict[str, Table]

    @classmethod
    def read(
        cls,
        years: int,
        first_year: int,
        settling: Settling,
        outputs: Outputs,
        counts: TableLike | None,
        reading: ReadOptions,
        **scenarios: Scenarios,
    ) -> "Ahead":
        """Check the options, and read the tables. Scenarios act in the order of their roles."""
        check_number("first_year", first_year, whole=True, ge=1, le=9999)
        span = range(int(first_year), int(first_year) + check_years(years))
        counted = {} if counts is None else {"counts": read_counts(counts, reading)}
        tables = {
            name: read_scenario(table, name, span, settling.method, reading)
            for role, given in scenarios.items()
            for name, table in named(role, given).items()
        }
        costs = any(table.rows[name].count() for table in tables.values() for name in COSTS)
        return cls(Outlook(span, settling, outputs, tuple(tables), costs), counted, tables)

    def asked(self, question: Question) -> Question:
        """`question`, with these tables, by the method, and reading what production needs."""
        question = with_scenarios(replace(question, companions=self.counts), self.scenarios)
        question = asked_by(self.outlook.settling.method, question)
        return with_production(question, self.outlook.outputs.production)


def named(role: str, given: Scenarios) -> dict[str, TableLike]:
    """Each table by its role, which has a number from the second on."""
    tables: Any = [] if given is None else [given]
    if isinstance(given, list | tuple) and not are_records(given):
        tables = given
    return {f"{role} {i}" if i > 1 else role: table for i, table in enumerate(tables, 1)}
