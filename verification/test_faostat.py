"""The manual's comparison with FAOSTAT is the product's own result."""

from pathlib import Path

from verification import faostat


def test_the_manual_has_todays_figures(reference):
    pairs = faostat.offtake_by_pair(reference / "world")
    page = (Path(__file__).parents[1] / "docs/agreement.md").read_text(encoding="utf-8")
    assert pairs.height == 524
    for species, *millions in faostat.by_species(pairs).iter_rows():
        assert f"| {species} | {' | '.join(f'{each:,}' for each in millions)} |" in page
    for name in "build", "cohort_rates":
        assert f"{faostat.median_miss(pairs, name):.2f}" in page
