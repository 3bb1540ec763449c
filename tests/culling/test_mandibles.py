from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gleamherd
from gleamherd.culling.ages import read_age_classes
from gleamherd.tables.examples import bundled

PAYNE = read_age_classes(None, None)


def test_the_sites_mandibles_give_their_curves(reference):
    with pytest.warns(gleamherd.InputWarning, match="11 of 249 mandibles have no|not used: BoneID"):
        found = gleamherd.survivorship_from_mandibles(
            reference / "culling/mandibles.csv", study_correction=True
        )
    sites = pl.read_csv(bundled("survivorship.csv"))[10:15]
    for name, *alive in sites.rows():
        assert_allclose(found.filter(strategy=name)["survivorship"], alive, atol=1e-9)


@pytest.mark.parametrize(
    "typed",
    ["B-D", "BCD", "b/c/d", "B, C, D", "B – D", "d-b", "B to D", "B;C;D", "B or C or D", "B-C, D?"],
)
def test_ranges_read_as_people_mean_them(typed):
    assert PAYNE.meant_by(typed) == [1, 2, 3]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("G+", [6, 7, 8]),
        ("NA", []),
        (None, []),
        ("J", None),
        ("B-", None),
        ("aged", None),
        ("3", None),
        ("II", None),
        ("iii", None),
        ("Ⅱ", None),
        ("I-II", None),
        ("BB", None),
        ("D-D", [3]),
        ("BC/CD", [1, 2, 3]),
    ],
)
def test_other_texts(typed, meant):
    assert PAYNE.meant_by(typed) == meant


def test_counts_shares_and_limits():
    table = pl.DataFrame({"Stage": ["A", "b/c", "I"], "MNI": [30, 40, 30], "Layer": [7] * 3})
    found = gleamherd.survivorship_from_mandibles(
        table, class_column="stage", group_columns="layer", count_column="mni", resamples=20_000
    )
    assert found["strategy"][0] == "7"
    assert_allclose(found["survivorship"], [70, 50, 30, 30, 30, 30, 30, 30, 0])
    limits = found.select("survivorship_low", "survivorship_high").row(0)
    assert_allclose(limits, stats.binom.interval(0.95, 100, 0.7), atol=1)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("site,age_class\nx,A\nx,K", [], 'line 3: age_class is "K", but must be one of A, B'),
        ("site,age_class\nx,A\ny,\ny,NA", [], "line 3: y has no aged mandibles"),
        ("site,wear\nx,A", [], "--class-column"),
        ("place,wear\nx,A", [], "--class-column"),
        ("site,wear\nx,A", ["--class-column", "waer"], "waer is missing"),
    ],
)
def test_bad_mandibles(cli, text, flags, message):
    Path("m.csv").write_text(text)
    assert message in cli("culling", "--mandibles", "m.csv", *flags, "--out", "o", status=2).stderr


def test_a_site_beside_a_bundled_strategy(cli):
    Path("m.csv").write_text("Site,Payne group\nTell,B\nTell,D-F\nTell,G\n")
    names = "--strategy", "Tell", "--strategy", "Meat"
    cli("culling", "--mandibles", "m.csv", *names, "--taxon", "goat", "--years", 12, "--out", "o")
    assert pl.read_csv("o/summary.csv")["strategy"].to_list() == ["Tell", "Meat"]


def test_one_site_typed_in_several_ways():
    table = pl.DataFrame({"site": ["Tell A", "Tell\xa0A", "tell a"], "age_class": "B"})
    with pytest.warns(gleamherd.InputWarning, match="both 'Tell A' and 'tell a'"):
        found = gleamherd.survivorship_from_mandibles(table)
    assert found.filter(age_class="B")["mandibles"].to_list() == [2, 1]
