"""A survey by class: its rates, its mistakes, and how it is told from other tables."""

import os
import threading
from pathlib import Path

import numpy as np
import pandera.errors
import polars as pl
import pytest
import xlsxwriter
from hypothesis import assume, given
from numpy.testing import assert_allclose
from scipy import special

import gleamherd
from gleamherd.husbandry.building import HUSBANDRY
from gleamherd.husbandry.questions import needs_for
from gleamherd.husbandry.survey.building import SURVEY as OF_SURVEY
from gleamherd.husbandry.survey.schemas import SurveyDiagnostics
from gleamherd.testing import herd_tables, survey_tables
from tests.ages.support import column, project_ages, run_ages
from tests.husbandry.test_build import build, built_and_run, farm
from tests.support import assert_follows, assert_same_results, changed, one_herd

FILE = Path(__file__).parents[1] / "data/cases/class_survey.csv"
SURVEY = pl.read_csv(FILE, schema_overrides={"cohort_duration_days": pl.String}).with_columns(
    pl.col("cohort_duration_days").replace("open", "inf").cast(pl.Float64)
)
ANY_GROWTH = pytest.mark.filterwarnings("ignore:Herd .* in the long run")
KEYS = ["herd_id", "cohort_short"]


def edited(code, table=SURVEY, **cells):
    for name, value in cells.items():
        table = changed(table, name, value, cohort_short=code)
    return table


def several(*tables):
    named = (each.with_columns(herd_id=pl.lit(f"h{i}")) for i, each in enumerate(tables))
    return pl.concat(named, how="diagonal_relaxed")


def survey_of(cohorts, herds):
    """What a survey would count in these herds' steady state."""
    ran = run_ages(cohorts, herds)
    rows = ran.cohort_level_results.join(
        ran.herd_level_results.select("herd_id", "litter_size", "growth_rate_herd"), on="herd_id"
    )
    mean_of_year = special.exprel(np.log1p(column(rows, "growth_rate_herd")))
    events = "births_heads", "deaths_heads", "offtake_heads", "purchased_heads"
    heads = pl.col("cohort_stock_size") * mean_of_year
    return rows.select(*KEYS, "cohort_duration_days", *events, "litter_size", heads=heads)


@given(herd_tables(ages=True))
def test_a_stable_herd_s_own_counts_give_back_its_rates(tables):
    code = pl.col("cohort_short")
    cohorts = tables[0].filter(code.is_in(gleamherd.COHORTS)).sort(KEYS)
    cohorts = cohorts.with_columns(
        pl.when(code.str.ends_with("A"))
        .then(np.inf)
        .otherwise("cohort_duration_days")
        .alias("cohort_duration_days"),
        pl.col("offtake_rate").abs(),
    )
    herds = tables[1].drop(pl.selectors.starts_with("prop_")).sort("herd_id")
    survey = survey_of(cohorts, herds)
    assume(not survey["heads"].has_nulls())
    built = build(survey)
    for name in "cohort_duration_days", "offtake_rate", "death_rate", "purchase_rate":
        assert_allclose(built.cohort_level_data[name], cohorts[name], rtol=1e-9, atol=1e-12)
    for name in "parturition_rate", "litter_size", "birth_fraction_female":
        assert_allclose(built.herd_level_data[name], herds[name], rtol=1e-9)
    growth = run_ages(cohorts, herds).herd_level_results["growth_rate_herd"]
    for name in "growth_rate_counted", "growth_rate_herd":
        assert_allclose(built.diagnostics[name], growth, rtol=1e-8, atol=1e-10)
    assert set(built.diagnostics["status"]) == {"ok"}


@ANY_GROWTH
@given(survey_tables())
def test_run_has_the_counted_events_for_each_head(survey):
    gleamherd.SurveyTable.validate(survey)
    built, survey = build(survey), survey.sort(KEYS)
    assert_follows(SurveyDiagnostics, built.diagnostics)
    assert_follows(gleamherd.CountTable, built.counts)
    assert built.counts.equals(survey.select(*KEYS, "heads"))
    assert_same_results(build(survey, batch_size=1), built)
    steady = survey_of(built.cohort_level_data, built.herd_level_data)
    has_none = steady.filter(cohort_short="FA")["heads"].is_null()
    assert has_none.to_list() == (built.diagnostics["status"] == "no_steady_state").to_list()
    there = column(steady, "heads") > 1e-9
    for name in "deaths_heads", "offtake_heads":
        found, counted = (
            column(t, name)[there] / column(t, "heads")[there] for t in (steady, survey)
        )
        assert_allclose(found, counted, rtol=1e-8, atol=1e-12)


def test_75_of_250_males_are_sold_and_not_91():
    built, ran = built_and_run(FILE)
    steady = survey_of(built.cohort_level_data, built.herd_level_data).filter(cohort_short="MA")
    assert 250 * steady["offtake_heads"][0] / steady["heads"][0] == pytest.approx(75)
    found = built.diagnostics.row(0, named=True)
    assert found["growth_rate_counted"] == pytest.approx(np.expm1((963 + 8 - 281 - 406) / 4250))
    assert found["growth_rate_herd"] == pytest.approx(ran.herd_level_results["growth_rate_herd"][0])
    assert (found["status"], found["far_cohorts"]) == ("far_from_steady", "MA")
    ahead = project_ages(built, years=1, counts=built.counts).cohort_projection
    assert ahead.filter(cohort_short="MA")["stock_start"].to_list() == [250]


def test_chance_in_a_small_herd_is_not_far():
    small = SURVEY.with_columns(pl.selectors.ends_with("heads") / 100)
    assert build(small).diagnostics["status"].to_list() == ["ok"]


@pytest.mark.parametrize(
    ("table", "where", "message"),
    [
        (edited("FA", heads=0), "FA", "a herd must have adult females"),
        (edited("MA", heads=0, offtake_heads=0, purchased_heads=0), "MA", "is 10, but heads is 0"),
        (edited("MJ", heads=0, deaths_heads=0, offtake_heads=0), "MJ", "is 478, but heads is 0"),
        (edited("FA", births_heads=963), "FA", "not on that of the mothers"),
        (edited("MJ", births_heads=None), "MJ", "must each have their births"),
        (edited("MJ", edited("FJ", births_heads=0), births_heads=0), "FJ", "at least 0.01"),
        (edited("FJ", births_heads=40_000), "FJ", "23.1 parturitions a year for each"),
        (edited("FS", deaths_heads=None), "FS", "deaths_heads is empty"),
        (edited("FS", offtake_heads=-3), "FS", "must be at least 0"),
        (edited("MA", heads=2), "MA", "stay in this class for only 8.6 days"),
        (edited("FA", purchased_heads=200_000), "FA", "at most 100 for each of the 1750"),
        (edited("FJ", cohort_duration_days=1), "FJ", "at least 2 for juveniles"),
        (edited("FS", cohort_duration_days=np.inf), "FS", "Only FA and MA"),
        (SURVEY.filter(pl.col("cohort_short") != "MS"), "MS", "must have all six"),
        (pl.concat([SURVEY, SURVEY[1]]), "FS", "must appear once"),
        (pl.concat([SURVEY, edited("FS", cohort_short="FN")[1]]), "FN", "must be one of"),
    ],
)
def test_an_impossible_survey_is_one_problem(table, where, message):
    problems = gleamherd.validate(table)
    assert problems["cohort_short"].to_list() == [where]
    assert message in problems["reason"][0]
    with pytest.raises((pandera.errors.SchemaError, pandera.errors.SchemaErrors)):
        gleamherd.SurveyTable.validate(table)


@pytest.mark.parametrize("name", ["herd_id", "cohort_short", "heads", "deaths_heads"])
def test_a_missing_column_is_one_problem(name):
    [reason] = gleamherd.validate(SURVEY.drop(name))["reason"]
    assert f"the column {name} is missing" in reason


@ANY_GROWTH
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (edited("FA", cohort_duration_days=3650), "are sold, on top of offtake_heads"),
        (
            edited("MA", heads=0, deaths_heads=0, offtake_heads=0, purchased_heads=0),
            "has no heads of MA",
        ),
        (SURVEY.with_columns(offtake_rate=0.3), "offtake_rate is not used"),
        (SURVEY.with_columns(slaughtered=3), '"slaughtered" is not used'),
        (SURVEY.rename({"purchased_heads": "Bought"}), '"Bought" is not used'),
        (SURVEY.with_columns(prolificacy=1.2), "If it is the litter_size"),
    ],
)
def test_what_is_doubted(table, message):
    with pytest.warns(gleamherd.InputWarning, match=message):
        built = build(table)
    assert gleamherd.validate(built.cohort_level_data, built.herd_level_data).is_empty()


def test_a_steady_pig_farm_s_survey_is_not_trusted(cli):
    """Its young are sold at one age, so far fewer become sows than a constant hazard lets."""
    pigs = build(farm("pigs"))
    rows = survey_of(pigs.cohort_level_data, pigs.herd_level_data)
    survey = rows.group_by("herd_id", pl.col("cohort_short").str.replace("N", "S")).agg(
        pl.selectors.ends_with("heads").sum(), pl.max("cohort_duration_days", "litter_size")
    )
    with pytest.warns(gleamherd.InputWarning, match="by 0.0% in the survey.*use a husbandry table"):
        built = build(survey)
    assert built.diagnostics["status"].to_list() == ["growths_differ"]
    assert "too far apart to trust" in repr(built)
    cli("report", built.save("o"))
    assert "use a husbandry table" in Path("o/report.html").read_text("utf-8")


def test_numbers_for_later_commands_lose_their_decimal_comma(cli):
    table = SURVEY.with_columns(death_rate_sd=0.02, parturition_rate_sd=0.05, price_milk=0.5)
    Path("s.csv").write_text(table.write_csv(separator=";", decimal_comma=True))
    cli("build", "s.csv", "--out", "o")
    cohorts, herds = (pl.read_csv(f"o/{name}_level_data.csv") for name in ("cohort", "herd"))
    assert cohorts["death_rate_sd", "price_milk"].row(0) == (0.02, 0.5)
    assert herds["parturition_rate_sd"].to_list() == [0.05]


def test_a_herd_with_no_steady_state_is_told():
    shrinking = edited("MA", edited("FA", offtake_heads=900), deaths_heads=0, offtake_heads=0)
    with pytest.warns(gleamherd.SteadyStateWarning, match="no_steady_state"):
        assert "males leave more slowly than the herd shrinks" in repr(gleamherd.build(shrinking))


def test_the_herd_s_columns_need_stand_on_one_row_only():
    once = {"litter_size": 1.1, "region": pl.lit("North"), "live_weight_at_birth": 20}
    table = SURVEY.with_columns(
        *(pl.when(cohort_short="FS").then(value).alias(name) for name, value in once.items()),
        label=pl.col("cohort_short").str.to_lowercase(),
        price_per_head=pl.when(cohort_short="MA").then(500),
    )
    built = build(table)
    herd = built.herd_level_data.row(0, named=True)
    assert [herd[name] for name in (*once, "label")] == [1.1, "North", 20, None]
    assert herd["parturition_rate"] == pytest.approx(963 / 1750 / 1.1)
    assert "price_per_head" not in herd
    assert built.cohort_level_data["label"].to_list() == ["fa", "fj", "fs", "ma", "mj", "ms"]
    assert "label differs between the rows of herd plain" in repr(built)
    for name, other in ("litter_size", 2), ("species_short", "GTS"):
        assert "must agree" in gleamherd.validate(edited("MA", table, **{name: other}))["reason"][0]


@ANY_GROWTH
def test_chickens_may_lay_often():
    hens = edited("FJ", births_heads=40_000).with_columns(species_short=pl.lit("CHK"))
    assert built_and_run(hens)[0].herd_level_data["parturition_rate"][0] > 20


def test_invalid_herds_can_be_skipped_in_parts_and_on_a_cluster(client):
    table = several(SURVEY, edited("FA", heads=0), SURVEY[1:], edited("MA", heads=300))
    with pytest.warns(gleamherd.InputWarning, match="2 of 4 herds were skipped"):
        built = build(table.reverse(), on_invalid="skip", batch_size=1, client=client)
    assert built.rejected["herd_id"].to_list() == ["h1", "h2"]
    sound = build(table.filter(pl.col("herd_id").is_in(["h0", "h3"])))
    assert built.counts.equals(sound.counts)
    assert built.cohort_level_data.equals(sound.cohort_level_data)


@pytest.mark.parametrize("format", ["csv", "workbook"])
def test_the_summary_in_the_terminal_in_python_and_in_the_report(cli, format):
    assert "1 herd, and no problems" in cli("validate", FILE).stdout
    done = cli("build", FILE, "--out", "o", "--format", format)
    assert "Warning" not in done.stderr
    cli("report", "o")
    built = build(FILE)
    page = Path("o/report.html").read_text("utf-8")
    for text in done.stdout, page, repr(built), built._repr_html_():
        assert "the herd grows by 6.9% in the survey" in text
        assert "it grows by 3.8% a year in the long run" in text
        assert "MA has 250 heads, and would have 332" in text
    cli(*done.stdout.splitlines()[-1].split()[2:])


def test_the_summary_of_many_herds_is_the_same_in_parts(cli):
    several(*[SURVEY, edited("MA", heads=300)] * 5).write_csv("s.csv")
    whole = cli("build", "s.csv", "--out", "o").stdout
    assert cli("build", "s.csv", "--out", "o", "--batch-size", 1).stdout == whole
    assert whole.count("is far from a steady herd") == 3
    assert "other herds that are not ok: " in whole
    cli("report", "o")
    assert "All 10 herds grow" in Path("o/report.html").read_text("utf-8")


def test_an_id_in_two_spellings_is_one_herd_in_the_results():
    table = edited("MS", SURVEY.with_columns(herd_id=pl.lit("Thi\u00e8s")), herd_id="Thie\u0300s")
    built = build(table)
    assert built.counts["herd_id"].n_unique() == built.cohort_level_data["herd_id"].n_unique() == 1
    assert "MA has 250 heads" in repr(built)


def test_a_column_may_be_named_like_a_pattern():
    table = SURVEY.hstack([pl.Series("^a$", ["x"] * 6)])
    assert build(table).herd_level_data.to_dicts()[0]["^a$"] == "x"


def test_a_survey_is_not_read_as_rates():
    herds = build(FILE).herd_level_data
    with pytest.raises(gleamherd.InputError, match="offtake_heads counts animals") as caught:
        run_ages(FILE, herds)
    assert "meant to be" not in str(caught.value)


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate([table.columns, *table.rows()]):
                sheet.write_row(i, 0, ["open" if cell == np.inf else cell for cell in row])
    return path


def test_a_workbook_with_other_sheets(tmp_path):
    totals = SURVEY.group_by("herd_id").agg(pl.sum("heads", "deaths_heads"))
    path = workbook(tmp_path / "a.xlsx", totals=totals, survey=SURVEY)
    assert_same_results(build(path), build(FILE))
    path = workbook(tmp_path / "b.xlsx", farms=farm(), survey=SURVEY)
    with pytest.raises(gleamherd.InputError, match="Name one with --sheet"):
        build(path)
    for sheet, table in ("survey", FILE), ("farms", farm()):
        found = build(path, read_options=gleamherd.ReadOptions(sheet=sheet))
        assert found.diagnostics.equals(build(table).diagnostics)


def test_each_kind_of_table_is_known_by_its_headers(tmp_path):
    cohorts, herds = one_herd()
    single = cohorts.join(herds, on="herd_id")
    for table, question in [
        (FILE, OF_SURVEY),
        (SURVEY.with_columns(death_rate=0.1, offtake_rate=0.3), OF_SURVEY),
        (farm(heads=1, offtake_heads=2), HUSBANDRY),
        (single, None),
        (single.with_columns(heads=1, deaths_heads=1, replacement_rate=0.2), None),
        (cohorts, None),
        (herds, None),
        (run_ages(cohorts, herds).cohort_level_results, None),
        (workbook(tmp_path / "a.xlsx", cohorts=cohorts, herds=herds, farms=farm()), None),
        (build(FILE).save(tmp_path, "workbook") / "build.xlsx", None),
    ]:
        assert needs_for(table, gleamherd.ReadOptions()) is question


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("command", ["build", "validate"])
@pytest.mark.parametrize("table", [SURVEY, farm()], ids=["survey", "husbandry"])
def test_a_pipe_is_read_once(cli, command, table):
    os.mkfifo("pipe")
    text = table.write_csv()
    threading.Thread(target=Path("pipe").write_text, args=[text], daemon=True).start()
    assert "1 herd" in cli(command, "pipe", "--out", "o").stdout


def test_a_query_is_run_once():
    runs = []
    query = SURVEY.lazy().map_batches(lambda rows: runs.append(1) or rows)
    assert_same_results(build(query), build(SURVEY))
    assert runs == [1]
