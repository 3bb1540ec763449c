"""Every example in the manual runs."""

import pytest

from tests.project.test_docs import PAGES, blocks, run_examples


@pytest.mark.filterwarnings("ignore::gleamherd.GleamherdWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, cli):
    run_examples(page, cli)
