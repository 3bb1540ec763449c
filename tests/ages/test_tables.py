"""What the two tables can also say, and what FAO's methods make of it."""

from pathlib import Path

import numpy as np
import pandera.errors
import polars as pl
import pytest

import gleamherd
from tests.ages.support import real_herd, real_herds, run_ages
from tests.support import assert_same_results, changed, one_herd, run


def problems(*tables):
    return "\n".join(gleamherd.validate(*tables)["reason"])


@pytest.mark.parametrize("word", ["open", " Open ", "inf", "Inf", "∞"])
def test_an_open_class_in_words(word):
    cohorts, herds = one_herd(cohort_duration_days={"FA": np.inf})
    text = cohorts.with_columns(pl.col("cohort_duration_days").cast(pl.String).replace("inf", word))
    assert_same_results(run_ages(text, herds), run_ages(cohorts, herds))


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_results_are_tables_again(cli, format):
    for table, name in zip(real_herds(12), ("c.csv", "h.csv"), strict=True):
        table.write_csv(name)
    cli("run", "c.csv", "h.csv", "--method", "ages", "--out", "a", "--format", format)
    written = [f"a/{name}_level_results.{format}" for name in ("cohort", "herd")]
    first, again = run_ages("c.csv", "h.csv"), run_ages(*written)
    assert np.inf in first.cohort_level_results["cohort_duration_days"]
    assert again.cohort_level_results["offtake_heads"].equals(
        first.cohort_level_results["offtake_heads"]
    )


def test_one_table_in_any_order_with_the_shares_given_once():
    cohorts, herds = real_herds(9)
    once = pl.when(cohort_short="MJ").then("prop_nondemo_mal_juv")
    single = (
        cohorts.join(herds, on="herd_id")
        .with_columns(once)
        .sample(fraction=1, shuffle=True, seed=1)
    )
    found, expected = run_ages(single, batch_size=4), run_ages(cohorts, herds)
    assert found.cohort_level_results["offtake_heads"].equals(
        expected.cohort_level_results["offtake_heads"]
    )


def test_empty_means_none():
    cohorts, herds = real_herd(fattened=(0.0, 0.9))
    cohorts = changed(cohorts, "offtake_rate", 0, cohort_short="MN")
    empty = cohorts.with_columns(pl.col("offtake_rate", "purchase_rate").replace(0, None))
    found = run_ages(empty, herds.with_columns(prop_nondemo_fem_juv=None))
    expected = run_ages(cohorts, herds).cohort_level_results["offtake_heads"]
    assert found.cohort_level_results["offtake_heads"].equals(expected)
    gleamherd.CohortTable.validate(empty)


@pytest.mark.parametrize(
    ("column", "cohort", "value", "message"),
    [
        ("cohort_duration_days", "FS", np.inf, "at most 8000. Only FA and MA can stay longer"),
        ("cohort_duration_days", "MN", 8001, "at most 8000."),
        ("cohort_duration_days", "FA", -5, "is -5, but must be at least 1."),
        ("offtake_rate", "FS", None, "offtake_rate is empty, but must have a value."),
        ("purchase_rate", "FS", -1, "must be at least 0"),
        ("purchase_rate", "FA", 300, "for each adult female, not for the whole herd"),
    ],
)
def test_cohort_limits(column, cohort, value, message):
    cohorts, herds = real_herd()
    cohorts = changed(cohorts, column, value, cohort_short=cohort)
    assert message in problems(cohorts, herds)
    with pytest.raises(pandera.errors.SchemaError):
        gleamherd.CohortTable.validate(cohorts)


@pytest.mark.parametrize("column", ["parturition_rate", "litter_size"])
def test_only_chickens_have_hundreds_of_young(column):
    cohorts, herds = one_herd(**{column: 150.0})
    assert "For chickens, write CHK" in problems(cohorts, herds)
    assert "For chickens, write CHK" in problems(
        cohorts, herds.with_columns(species_short=pl.lit("PGS"))
    )
    with pytest.raises(pandera.errors.SchemaError):
        gleamherd.HerdTable.validate(herds)
    hens = herds.with_columns(pl.lit(" chk").alias("Species short"))
    assert problems(cohorts, hens) == problems(cohorts.join(hens, on="herd_id")) == ""
    gleamherd.HerdTable.validate(hens)
    assert "at most 400" in problems(cohorts, hens.with_columns(pl.lit(401).alias(column)))


@pytest.mark.parametrize("method", ["exact", "ages"])
def test_hens_that_lay_every_day_in_whole_animals(method):
    cohorts, herds = one_herd(parturition_rate=380.0, offtake_rate={"FJ": 0.99, "MJ": 0.99})
    tables = cohorts, herds.with_columns(species_short=pl.lit("CHK"), herd_size_total=10**6)
    options = {"method": method, "years": 1}
    found = gleamherd.simulate(*tables, **options, replicates=20, whole_animals=True)
    expected = gleamherd.project(*tables, **options).herd_projection["offtake_heads"][0]
    assert found.trajectories["offtake_mean"][1] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("question", ["run", "analyse", "sustain", "project", "simulate"])
def test_faos_methods_refuse_fattening_rows(cli, question):
    for table, name in zip(real_herd(["MN"]), ("c.csv", "h.csv"), strict=True):
        table.write_csv(name)
    told = cli(question, "c.csv", "h.csv", "--out", "o", status=2).stderr
    assert "line 8 (herd 1, cohort MN)" in told
    assert "Use --method ages" in told
    cli(question, "c.csv", "h.csv", "--out", "o", "--method", "ages")
    cli("report", "o")
    assert "<svg" in Path("o/report.html").read_text(encoding="utf-8") or "<img" in Path(
        "o/report.html"
    ).read_text(encoding="utf-8")


def test_faos_methods_warn_once_of_what_they_ignore():
    cohorts, herds = real_herds(6)
    cohorts = cohorts.filter(~pl.col("cohort_short").str.ends_with("N")).with_columns(
        purchase_rate=0
    )
    with pytest.warns(gleamherd.InputWarning) as caught:
        run(cohorts, herds.with_columns(prop_nondemo_fem_juv=pl.lit("n/a")), batch_size=2)
    assert [str(each.message) for each in caught] == [
        "prop_nondemo_mal_juv has no effect, because the method gleam does not know it. "
        "Use --method ages."
    ]


def test_a_column_in_the_wrong_table_is_told():
    cohorts, herds = one_herd()
    with pytest.warns(gleamherd.InputWarning, match="Move it to the cohort table"):
        run_ages(cohorts, herds.with_columns(purchase_rate=0.2))


def test_other_columns_about_purchases_pass_through():
    cohorts, herds = one_herd()
    assert problems(cohorts.with_columns(purchase_date=pl.lit("May")), herds) == ""
    assert "meant to be purchase_rate" in problems(cohorts.with_columns(purchase_rates=0.1), herds)


def test_phases_are_refused():
    cohorts, herds = real_herd()
    assert "several phases is not modelled" in problems(
        pl.concat([cohorts, cohorts.tail(1)]), herds
    )
    with pytest.raises(gleamherd.InputError, match="phases with rests"):
        run_ages(cohorts, herds.with_columns(phase2_nondemo_fem_duration_days=90))


def test_landscapes_and_single_steps_refuse_ages():
    cohorts, herds = one_herd()
    with pytest.raises(gleamherd.InputError, match="A landscape cannot use the method ages"):
        gleamherd.spatial.HerdStages(cohorts=cohorts, herds=herds, method="ages")
    with pytest.raises(gleamherd.InputError, match="cannot use the method ages"):
        gleamherd.calc_steady_state_structure(0.1, 0.1, *np.zeros((3, 10)), method="ages")


SOUND = {"cohort_duration_days": {"FA": np.inf}, "offtake_rate": {"FA": 0.15}}


@pytest.mark.parametrize("method", ["gleam", "ages"])
@pytest.mark.parametrize(
    ("changes", "doubts"),
    [
        ({}, None),
        ({"parturition_rate": 3.0, "litter_size": 3.0}, "fast_change"),
        ({"cohort_duration_days": {"FJ": 2, "FS": 24, "FA": np.inf}}, "early_parturition"),
        ({"cohort_duration_days": {"FA": 9000}}, "long_adult_stay"),
        (
            {
                "offtake_rate": {"FA": 0.15, "MJ": 0, "MS": 0, "MA": 0},
                "cohort_duration_days": {"FA": np.inf, "MA": 8000},
            },
            "more_males",
        ),
        ({"cohort_duration_days": {"FA": 2000}, "offtake_rate": {"FA": 0.05}}, "offtake_doubled"),
    ],
)
def test_doubts(method, changes, doubts):
    assert run(*one_herd(**SOUND | changes), method=method).diagnostics["doubts"][0] == doubts


def test_the_summary_and_the_report_count_doubts(cli):
    cohorts, herds = one_herd(cohort_duration_days={"FJ": 2, "FS": 24, "FA": 66})
    both = [
        pl.concat([each, each.with_columns(herd_id=pl.col("herd_id") + 1)])
        for each in (cohorts, herds)
    ]
    both[0].write_csv("c.csv")
    both[1].with_columns(species_short=pl.Series(["CTL", "CHK"])).write_csv("h.csv")
    printed = cli("run", "c.csv", "h.csv", "--out", "o", "--batch-size", 1).stdout
    cli("report", "o")
    for text in printed, Path("o/report.html").read_text(encoding="utf-8"):
        assert "2 of 2 herds have a change of over 25% a year" in text
        assert "1 of 2 herds has a first parturition before 120 days" in text
        assert "are in days, not in months" in text
    assert "25% a year (fast_change)." in printed
    assert "of the stock %" in printed
