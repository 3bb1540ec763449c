"""`ages` against `exact` on the same herds: python -m benchmarks.ages"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import gleamherd
from benchmarks.measure import best_time, command, report
from tests.support import one_herd
from tests.varied import varied_herds


def works(method: str) -> dict[str, partial[object]]:
    ask = {"method": method, "show_indicator": False}
    drawn = {"cv": 0.2, **ask}
    whole = {"whole_animals": True, "years": 10, **drawn}
    return {
        "run": partial(gleamherd.run_demographic_herd_module, *varied_herds(200_000), **ask),
        "project, 10 years": partial(gleamherd.project, *varied_herds(20_000), **ask),
        "project, 100 years": partial(gleamherd.project, *varied_herds(2000), years=100, **ask),
        "simulate": partial(gleamherd.simulate, *varied_herds(20), replicates=500, **drawn),
        "simulate, 20 whole animals": partial(
            gleamherd.simulate, *one_herd(herd_size_total=20), replicates=5000, **whole
        ),
        "simulate, 100,000 whole animals": partial(
            gleamherd.simulate, *one_herd(herd_size_total=100_000), replicates=100, **whole
        ),
    }


def against_exact() -> None:
    ages, exact = works("ages"), works("exact")
    for name in ages:
        turns = [(best_time(ages[name], 1), best_time(exact[name], 1)) for _ in range(5)]
        ours, theirs = map(min, zip(*turns, strict=True))
        target = 1.5 if name == "run" else 5
        figure = f"{ours:.2f} s, {ours / theirs:.2f} times exact"
        report(name, figure, f"{target} times", ours <= target * theirs)


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("c.parquet", "h.parquet")]
        for count in 100_000, 400_000:
            for table, path in zip(varied_herds(count), files, strict=True):
                table.write_parquet(path)
            out = "--out", Path(folder, "out"), "--format", "parquet"
            peak = command("project", *files, "--method", "ages", *out)[1]
            report(f"project, {count:,} herds, 10 years", f"{peak:.2f} GB")


def main() -> None:
    warnings.simplefilter("ignore", gleamherd.GleamherdWarning)
    against_exact()
    memory()


if __name__ == "__main__":
    main()
