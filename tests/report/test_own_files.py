"""The report replaces only its own files, and owes nothing to the caller's Matplotlib."""

import json
import shutil
from pathlib import Path

import matplotlib
import matplotlib.style
import pytest

from gleamherd.report import write_report
from tests.cli.test_nothing_is_lost import contents

STORED = Path(__file__).parents[1] / "project" / "stored" / "release-0.2.0" / "report"
FIGURE = "figure-01-offtake_curve"


@pytest.fixture
def out(cli):
    """A folder of 0.2.0, which has a page and a figure, and no record of them."""
    return Path(shutil.copytree(STORED, "out"))


def figures():
    return {name: each for name, each in contents().items() if name.startswith("figure")}


def test_figures_that_no_report_recorded_are_kept(cli, out):
    (out / "figure-01-study-area.svg").write_text("mine")
    before = figures()
    for _ in range(2):
        assert f"{FIGURE}.svg is kept" in cli("report", out, "--figures", "svg").stderr
        assert figures() == before | {f"{FIGURE}-2.svg": figures()[f"{FIGURE}-2.svg"]}


def test_its_own_figures_go_unless_they_were_changed(cli, out):
    cli("report", out, "--figures", "pdf")
    cli("report", out, "--figures", "png")
    cli("sustain", "--example", "--out", out)
    assert f"{FIGURE}.png" in figures()
    (out / f"{FIGURE}.pdf").write_text("with my own title")
    for name in "offtake_factors", "offtake_curves", "cohort_level_data", "herd_level_data":
        (out / f"{name}.csv").unlink()
    cli("matrix", STORED.parent / "classes.csv", "--out", out)
    for format in "png", "pdf":
        cli("report", out, "--figures", format)
    assert f"{FIGURE}.png" not in figures()
    assert figures()[f"{FIGURE}.pdf"] == b"with my own title"


def test_an_edited_record_cannot_reach_outside_the_folder(cli, out):
    cli("report", out, "--figures", "png")
    copy = Path(shutil.copy(out / f"{FIGURE}.png", "precious.png")).resolve()
    record = json.loads(contents()["run.json"])
    (digest,) = record["figures"].values()
    record["figures"] |= {"../precious.png": digest, str(copy): digest}
    (out / "run.json").write_text(json.dumps(record))
    cli("report", out, "--figures", "png")
    assert copy.exists()


def test_a_page_of_the_user_is_not_overwritten(cli, out):
    (out / "report.html").write_text("<p>Our yearly report</p>")
    before = contents()
    assert "report.html would be overwritten" in cli("report", out, status=2).stderr
    assert contents() == before


@pytest.mark.parametrize("format", ["png", "pdf"])
def test_the_callers_style_neither_shows_nor_changes(out, monkeypatch, format):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    write_report(out, figures=format)
    plain = contents()
    own = {"font.family": "serif", "savefig.bbox": "tight", "text.usetex": True, "figure.dpi": 50}
    with matplotlib.style.context(["dark_background", "ggplot", own]):
        before = matplotlib.rcParams.copy()
        write_report(out, figures=format)
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert contents() == plain


def test_a_page_names_its_own_command_whatever_the_options_and_can_be_made_again(cli):
    cli("sustain", "--example", "--out", "o")
    record = json.loads(Path("o/run.json").read_text())
    record["options"]["command"] = "calibrate"
    Path("o/run.json").write_text(json.dumps(record))
    write_report("o")
    assert "Made by gleamherd sustain," in write_report("o").read_text(encoding="utf-8")
