"""What the report says of `sustain`."""

from functools import partial

import polars as pl

from gleamherd.lefkovitch.schemas import OfftakeCurves, OfftakeFactors
from gleamherd.report.content import Section
from gleamherd.report.figures import herds as figures
from gleamherd.report.figures.totals import bars
from gleamherd.report.results import Results
from gleamherd.report.style import OFFTAKE, RESULT
from gleamherd.report.topics import groups
from gleamherd.report.topics.herds import list_herds, warn_of_statuses
from gleamherd.report.words import STEADY, change, grows, percent, some_of
from gleamherd.tables.codes import SPECIES

_KEPT, _FACTOR = "share_females_kept", "offtake_factor"


def of_sustain(results: Results) -> Section:
    """What can be taken."""
    section, rate = Section("", subject="What can be taken"), results.option("target_growth", 0)
    numbers = _KEPT, _FACTOR, "growth_rate_herd"
    herds = pl.concat(
        groups.labelled(results, "offtake_factors", OfftakeFactors, numbers, ["status"])
    )
    keeping, total = _KEPT in herds, herds.height
    herds = herds.with_columns(need=pl.col(_KEPT) if keeping else pl.col(_FACTOR) - 1)
    label = "of the weaned females to keep" if keeping else "change in female offtake"
    text, reached = percent if keeping else change, herds.filter(status="ok")
    aim = grows(rate, plural=True)

    able = some_of(reached.height, total, f"can {aim}").removesuffix(".")
    section.heading = able or (f"No herd can {aim}" if total > 1 else f"The herd cannot {aim}")
    if total == 1 and able:
        need = reached["need"][0]
        section.heading += (
            f" if {percent(need)} of its weaned females are kept"
            if keeping
            else f" with {percent(abs(need))} {'more' if need > 0 else 'less'} female offtake"
        )
    if total > 1:
        section.key(f"{reached.height:,} of {total:,}", f"herds can {aim}")
    for own in reached.partition_by(SPECIES)[:3]:
        middle = f"In the middle herd of {own[SPECIES][0]}, of those that can" if total > 1 else ""
        section.key(text(own["need"].median()), label, middle.replace(" of animals", ""))
    if total == 1:
        remark = "" if able else "The nearest to the aim"
        section.key(change(herds["growth_rate_herd"][0]), "growth a year", remark)
    if total > 1 and not keeping:
        section.say(
            some_of((reached["need"] <= -STEADY).sum(), total, "must take fewer females for that"),
            some_of((reached["need"] >= STEADY).sum(), total, "can take more females"),
        )
    warn_of_statuses(section, results, herds)

    ranked = herds.sort("need", "growth_rate_herd", nulls_last=True, maintain_order=True)
    if total > 1:
        if 0 < reached.height <= groups.MOST_BARS:
            rows, title = ranked.filter(status="ok"), f"share {label}" if keeping else label
            colour = RESULT if keeping else OFFTAKE
            chart = partial(bars, rows["herd_id"], rows["need"], title, colour=colour, text=text)
            section.draw_wide(chart, bars=rows.height)
        elif reached.height:
            rows = reached.with_columns(100 * pl.col("need"))
            axis = f"% {label}" if keeping else f"{label} (%)"
            section.draw_wide(partial(figures.across_herds, rows, "need", label=axis))
        else:
            axis = "the growth nearest to the aim (% a year)"
            section.draw_wide(partial(figures.across_herds, herds, label=axis))
    # One of each status tells more than three alike.
    shown = results.shown_herds(
        ranked.sort(pl.int_range(pl.len()).over("status"), maintain_order=True)
    )
    curves = results.table("offtake_curves", OfftakeCurves, herds=shown)
    place = groups.place_for_herds(section, results, total)
    for name in shown:
        place.draw(figures.offtake_curve, curves, herds, name)
    headings = {"need": f"{'weaned females to keep' if keeping else label} %"}
    headings |= {"growth_rate_herd": "growth a year with that %", "status": "status"}
    list_herds(section if 1 < total <= groups.MOST_BARS else section.folded, ranked, headings)
    return section
