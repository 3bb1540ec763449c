import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import gleamherd
from gleamherd.cli.main import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=2000)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """The whole suite runs in two processes, unless -n says otherwise."""
    whole = not config.option.file_or_dir and not hasattr(config, "workerinput")
    if whole and getattr(config.option, "numprocesses", 0) is None:
        config.option.numprocesses, config.option.dist = 2, "worksteal"


@pytest.fixture(scope="session")
def reference():
    """The R packages' outputs. They may not be redistributed, so they lie outside the project."""
    folder = Path(os.environ.get("GLEAMHERD_REFERENCE", ROOT.parent / "shared" / "reference"))
    if not folder.is_dir():
        reason = f"no reference data in {folder}; GLEAMHERD_REFERENCE can name another folder"
        if os.environ.get("GLEAMHERD_REQUIRE_REFERENCE"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def example():
    return gleamherd.example_herds()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def files(tmp_path, example):
    """The example as cohorts.csv and herds.csv in the test's folder."""
    paths = tmp_path / "cohorts.csv", tmp_path / "herds.csv"
    for table, path in zip(example, paths, strict=True):
        table.write_csv(path)
    return paths


@pytest.fixture(scope="module")
def client():
    """A real cluster of two worker processes, on loopback."""
    import distributed

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The folder of each example with a model file, by its name."""
    names = "thylacine", "grazing", "census", "district"
    folders = {name: tmp_path_factory.mktemp(name) for name in names}
    for name, folder in folders.items():
        assert CliRunner().invoke(app, ["example", name, "--out", str(folder)]).exit_code == 0
    return folders
