"""Where the text of a chart stands."""

from functools import partial
from itertools import combinations, pairwise
from pathlib import Path

import polars as pl
import pytest

from gleamherd import report
from gleamherd.report.content import Drawing
from gleamherd.report.figures.totals import Span, course
from gleamherd.report.pictures import _drawn, drawing_settings
from gleamherd.report.results import Results
from gleamherd.report.topics.events import spans

FALLING = pl.DataFrame({"year": range(2026, 2046), "value": [1e6] * 2 + [5e4] * 18}).with_columns(
    low=0.5 * pl.col("value"), high=1.5 * pl.col("value")
)
STRATEGIES = pl.DataFrame(
    {"taxon": "goat", "strategy": ["a", "b"], "lambda": [1.07, 0.9]}
).with_columns(lambda_low=pl.col("lambda") - 0.01, lambda_high=pl.col("lambda") + 0.01)
LONG = "An outbreak of peste des petits ruminants reaches all the districts at once"


def laid_out(chart):
    with drawing_settings():
        figure = _drawn(Drawing([chart]))
        figure.draw_without_rendering()
    return figure.axes[0]


@pytest.mark.parametrize(
    "chart",
    [
        partial(course, FALLING, "goats", "year", "heads"),
        partial(report.growth_by_strategy, STRATEGIES),
    ],
)
def test_a_legend_covers_neither_data_nor_the_name_of_the_axis(chart):
    ax = laid_out(chart)
    legend = ax.get_legend().get_window_extent()
    assert legend.y0 >= 0
    assert legend.y1 < ax.xaxis.label.get_window_extent().y0


def test_each_event_is_named_at_its_own_bracket_and_outside_the_scale():
    events = [Span(2027, 2028, LONG), Span(2028, 2031, "Dry"), Span(2035, 2036, LONG)]
    events += [Span(2033, float("inf"), "Vaccination"), Span(2044, 2045, LONG)]
    ax = laid_out(partial(course, FALLING, "goats", "year", "heads", spans=events))
    assert ax.get_ylim()[1] < 1.1 * FALLING["high"].max()
    assert (len(ax.collections), len(ax.patches)) == (1, 0)  # Only the range is shaded.
    names = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(names, 2))
    assert all(lower.y1 < upper.y0 for lower, upper in pairwise([ax.bbox, *names]))
    assert names[-1].y1 < ax._left_title.get_window_extent().y0
    for event, text, box in zip(reversed(events), ax.texts, names, strict=True):
        assert event.label.startswith(text.get_text().removesuffix("…"))
        first, last = ax.transData.inverted().transform(box.get_points())[:, 0]
        assert first < event.start + 0.01 < last
        assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1


def test_events_that_have_no_room_are_counted():
    events = [
        {"year": year, "last_year": year, "role": "scenario", "note": f"dry {year}", "changes": {}}
        for year in range(1, 9)
    ]
    marks = spans(Results(Path(), {"options": {"years": 10}, "events": events}, ()))
    assert marks[3:] == [Span(4, 5, "dry 4"), Span(5, 9, "4 more events in these years")]
