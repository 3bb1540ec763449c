"""The manual's examples work, and its generated parts are current."""

import re
import shlex
from pathlib import Path

import pytest

from scripts.generate_schemas import generated

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Language, file name and text of each block that is run, or that is a file for those."""
    text = page.read_text(encoding="utf-8")
    found = re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', text, re.MULTILINE | re.DOTALL)
    return [block for block in found if block[0] in ("python", "sh") or block[1]]


def run_examples(page, cli):
    """`verification/test_manual.py` does this for every page."""
    names = {}
    for language, file, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "gleamherd"
                cli(*arguments)


@pytest.mark.filterwarnings("ignore::gleamherd.GleamherdWarning")
@pytest.mark.parametrize("name", ["build.md", "python.md"])
def test_the_first_examples_run(name, cli):
    run_examples(ROOT / "docs" / name, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_generated_files_are_current():
    files = generated()
    stale = [path.name for path, text in files.items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run python scripts/generate_schemas.py"
    assert set((ROOT / "schemas").iterdir()) <= set(files)


@pytest.mark.filterwarnings("ignore::gleamherd.SteadyStateWarning")
def test_the_pipeline_page_carries_fao_s_own_tables(reference):
    names = {}
    exec(blocks(ROOT / "docs/pipeline.md")[0][2], names)
    found = names["carcass_per_head"](
        *(reference / f"herd/pipeline_{n}.csv" for n in ("cohorts", "herds"))
    )
    assert found.height > 5
    assert found["kg_per_head"].is_between(0, 1000).all()


@pytest.mark.filterwarnings("ignore::gleamherd.GleamherdWarning")
def test_the_readme_s_farm_prints_what_it_says(cli):
    for line in blocks(ROOT / "README.md")[0][2].splitlines():
        printed = cli(*line.split()[1:]).stdout
    row = re.search(r"^sahel-cattle .*", (ROOT / "README.md").read_text(encoding="utf-8"), re.M)
    assert " ".join(row[0].split()) in " ".join(printed.split())
