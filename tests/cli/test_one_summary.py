"""The terminal, the printed result and the report give the same figures."""

import html
import re
from pathlib import Path

import pytest

import gleamherd

pytestmark = pytest.mark.filterwarnings("ignore::gleamherd.GleamherdWarning")

FEW = {"replicates": 100, "cv": 0.1}
PROGRAMME = {
    "scenario": "vaccination.csv",
    "first_year": 2021,
    "forecast_from": 2026,
    "until": 2030,
}
#: The command, its options, and figures of its summary that the report must have too.
CASES = [
    ("build", {}, [r"goats +([\d,]+)"]),
    ("run", {"production": True, "by": "all"}, [r"goats +([\d,]+)", r"goats +\S+ +\S+ +(\S+)"]),
    ("analyse", {}, [r"goats +\S+ +\S+ +(\d\.\d)"]),
    ("sustain", {"target_growth": 0.02}, [r"growth of (2%)"]),
    (
        "project",
        PROGRAMME | {"by": "species_short"},
        [r"GTS +1 +0 +([\d,]+)", r"GTS +1 +0 +\S+ +(\S+)"],
    ),
    ("simulate", PROGRAMME | FEW | {"by": "species_short"}, [r"GTS +1 +0 +\S+ +(\S+)"]),
    (
        "compare",
        PROGRAMME | FEW | {"currency": "KES"},
        [r"(With the programme.*)", r"(The chance that it pays.*)"],
    ),
    ("compare", PROGRAMME | {"by": "species_short"}, [r"(With the programme.*)", r"(It pays.*)"]),
]


def lines_of(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def as_in_a_report(figure):
    """It gives three digits."""
    if not re.fullmatch(r"[\d,.]+", figure):
        return figure
    value = float(f"{float(figure.replace(',', '')):.3g}")
    return f"{value / 1e6:g} million" if value >= 1e6 else f"{value:,g}"


@pytest.mark.parametrize(("command", "options", "figures"), CASES, ids=[each[0] for each in CASES])
def test_the_three_agree(cli, command, options, figures):
    cli("example", "district", "--out", ".")
    flags = [
        word
        for name, value in options.items()
        for word in (f"--{name.replace('_', '-')}", value)
        if word is not True
    ]
    terminal = cli(command, "survey.csv", *flags, "--report", "--out", "o").stdout
    result = getattr(gleamherd, command)("survey.csv", **options)
    headline, *summary = lines_of(terminal.partition("Wrote to")[0])
    title, *printed, _ = lines_of(repr(result))
    assert title.endswith(headline)
    assert printed == summary
    notebook = html.unescape(re.sub("<.*?>", " ", result._repr_html_()))
    assert " ".join(summary) in " ".join(notebook.split())
    page = html.unescape(Path("o/report.html").read_text(encoding="utf-8"))
    page = re.sub(r'src=".*?"', "", page)
    for pattern in figures:
        assert as_in_a_report(re.search(pattern, terminal)[1]) in page, pattern
