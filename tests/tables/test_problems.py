import pickle

import polars as pl
import pytest

import gleamherd
from gleamherd import InputError, InputWarning
from tests.support import assert_same_results, changed, run


def test_the_message_has_file_line_herd_column_and_rule(files, example):
    changed(example[0], "death_rate", 17.1, herd_id=3, cohort_short="MJ").write_csv(files[0])
    with pytest.raises(InputError) as caught:
        run(*files)
    rule = "must be at least 0 and below 1"
    reason = (
        f"{files[0]}, line 18 (herd 3, cohort MJ): death_rate is 17.1, but {rule}. "
        "If this is a percentage, write 0.171 or 17.1%."
    )
    assert str(caught.value) == reason
    problems = pickle.loads(pickle.dumps(caught.value)).problems
    assert problems.rows() == [("3", "MJ", str(files[0]), 18, "death_rate", "17.1", rule, reason)]


@pytest.fixture
def faulty(example):
    """Herds 1 to 10 and 99 each have a fault of their own kind."""
    cohorts, herds = example
    cohorts = changed(cohorts, "offtake_rate", 1.0, herd_id=1, cohort_short="FA")
    cohorts = changed(cohorts, "death_rate", float("nan"), herd_id=2, cohort_short="FA")
    cohorts = changed(cohorts, "cohort_duration_days", 1, herd_id=3, cohort_short="MJ")
    cohorts = changed(cohorts, "cohort_short", "FX", herd_id=4, cohort_short="FA")
    cohorts = cohorts.remove(herd_id=5, cohort_short="MS").remove(herd_id=6)
    extra = cohorts.filter(herd_id=7).head(1)
    cohorts = pl.concat([cohorts, extra, changed(extra, "herd_id", 99, herd_id=7)])
    herds = changed(herds.cast({"litter_size": pl.String}), "litter_size", "twins", herd_id=8)
    herds = changed(herds, "herd_size_total", None, herd_id=9)
    return cohorts, pl.concat([herds, herds.filter(herd_id=10)])


@pytest.mark.parametrize("batch_size", [None, 3])
def test_every_problem_is_listed_at_once(faulty, batch_size):
    with pytest.raises(InputError, match="The input has 12 problems") as caught:
        run(*faulty, batch_size=batch_size)
    assert caught.value.problems.equals(gleamherd.validate(*faulty))
    assert set(caught.value.problems.select("herd_id", "column", "rule").rows()) == {
        ("1", "offtake_rate", "must be at least -2 and below 1"),
        ("2", "death_rate", "must be at least 0 and below 1"),
        ("3", "cohort_duration_days", "must be at least 2 for juveniles"),
        ("4", "cohort_short", "must be one of FJ, FS, FA, MJ, MS, MA, FN, MN"),
        ("4", "cohort_short", "must have all six cohorts"),
        ("5", "cohort_short", "must have all six cohorts"),
        ("6", "herd_id", "must be in both tables"),
        ("7", "cohort_short", "must appear once"),
        ("8", "litter_size", "must be a number"),
        ("9", "herd_size_total", "must have a value"),
        ("10", "herd_id", "must appear once"),
        ("99", "herd_id", "must be in both tables"),
    }


@pytest.mark.parametrize("batch_size", [None, 3])
def test_skip_runs_the_sound_herds(faulty, example, batch_size):
    with pytest.warns(InputWarning, match="11 of 13 herds were skipped"):
        result = run(*faulty, on_invalid="skip", batch_size=batch_size)
    sound = run(*(table.filter(pl.col("herd_id") > 10) for table in example))
    assert_same_results(gleamherd.HerdResults(**vars(result) | {"rejected": sound.rejected}), sound)
    assert result.rejected["herd_id"].unique(maintain_order=True).to_list() == [
        str(herd) for herd in (*range(1, 11), 99)
    ]


def test_skip_with_no_sound_herd_is_an_error(example):
    with pytest.raises(InputError, match="72 problems"):
        run(example[0].with_columns(death_rate=5.0), example[1], on_invalid="skip")


def test_sound_tables_have_no_problems(example):
    assert gleamherd.validate(*example).is_empty()


def test_a_misspelt_column_does_not_hide_the_other_problems(example):
    cohorts = example[0].rename({"death_rate": "Deth Rate"})
    herds = changed(example[1], "birth_fraction_female", 50.0, herd_id=1)
    reasons = gleamherd.validate(cohorts, herds)["reason"]
    assert 'Is "Deth Rate" meant to be death_rate?' in reasons[0]
    assert "write 0.5 or 50%" in reasons[1]
    with pytest.raises(InputError, match="death_rate is missing"):
        run(cohorts, herds, on_invalid="skip")


def test_swapped_files(files):
    with pytest.raises(InputError, match="swapped"):
        run(*reversed(files))


def test_a_row_without_an_id(example):
    cohorts, herds = (table.cast({"herd_id": pl.String}) for table in example)
    problems = gleamherd.validate(changed(cohorts, "herd_id", " ", herd_id="1"), herds)
    assert problems["rule"].to_list() == ["must have a value"] * 6 + ["must be in both tables"]


def test_control_characters_do_not_reach_the_terminal(example):
    herds = changed(example[1].cast({"herd_id": pl.String}), "herd_id", "\x1b[2J", herd_id="1")
    with pytest.raises(InputError) as caught:
        run(example[0], herds)
    assert r"herd \x1b[2J" in str(caught.value)


def test_panderas_switch_does_not_turn_the_checks_off(example):
    from pandera.config import config_context

    with config_context(validation_enabled=False), pytest.raises(InputError):
        run(example[0].with_columns(death_rate=5.0), example[1])
