import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import gleamherd
from gleamherd import InputError
from gleamherd.batch.running import collect
from gleamherd.herd.options import RunOptions
from gleamherd.herd.outputs import output_needs
from gleamherd.herd.pipeline import run_question
from tests.project.test_stored import STORED
from tests.support import assert_same_results, changed, run
from tests.varied import varied_herds


def test_a_client_gives_identical_results(client):
    tables = varied_herds(500)
    assert_same_results(run(*tables, client=client, batch_size=70), run(*tables))


def test_a_scheduler_gives_identical_files(client, cli):
    cli("run", "--example", "--out", "here")
    address = client.scheduler.address
    cli("run", "--example", "--out", "there", "--scheduler", address, "--batch-size", 5)
    for path in Path("here").iterdir():
        assert path.read_bytes() == Path("there", path.name).read_bytes()


def test_problems_come_back_from_the_workers(client, example):
    herds = changed(example[1], "litter_size", 0.0, herd_id=12)
    with pytest.raises(InputError, match="herd 12"):
        run(example[0], herds, client=client, batch_size=2)


def die_once_midway(answer, witness, herds):
    if "H00000250" in herds.ids and not witness.exists():
        witness.write_text(str(os.getpid()))
        os._exit(1)
    return answer(herds)


def test_a_worker_may_die_midway(client, tmp_path):
    tables, witness = varied_herds(500), tmp_path / "died"
    options = RunOptions(client=client, batch_size=50)

    def fragile(headers):
        question = run_question(options, headers)
        return replace(question, answer=partial(die_once_midway, question.answer, witness))

    found = collect(output_needs(options), fragile, *tables, options)
    assert int(witness.read_text()) != os.getpid()
    assert all(table.equals(getattr(run(*tables), name)) for name, table in found.items())


@pytest.mark.filterwarnings("ignore:These standard errors have no effect")
def test_a_fit_s_folder_brings_its_tables_to_the_workers(client):
    fit, options = STORED / "release-0.3.0" / "calibrate", {"replicates": 100, "until": 2015}
    there = gleamherd.simulate(fit, client=client, **options)
    assert there.importance is not None
    assert_same_results(there, gleamherd.simulate(fit, **options))
