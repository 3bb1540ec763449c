"""`ages` against `exact` on the same herds: python -m benchmarks.ages [EARLIER_CHECKOUT]

With the folder of an earlier checkout, it also times FAO's methods there and here, turn by turn.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import gleamherd
from benchmarks.measure import best_time, command, report
from tests.support import one_herd
from tests.varied import varied_herds


def works(method: str) -> dict[str, partial[object]]:
    """Only what every release can do."""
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


def times_of_boxes() -> dict[str, float]:
    named = {f"exact: {name}": work for name, work in works("exact").items()}
    named["gleam: run"] = works("gleam")["run"]
    for name in "analyse", "sustain":
        named[name] = partial(getattr(gleamherd, name), *varied_herds(50_000))
    return {name: best_time(work, 4) for name, work in named.items()}


def against_earlier(checkout: str) -> None:
    here, turns = Path(__file__).resolve().parents[1], []
    for folder in (checkout, here) * 3:
        # The package of that folder, and this script.
        code = (
            f"import sys; sys.path[:0] = [{str(folder)!r}]; import gleamherd; "
            f"sys.path[0] = {str(here)!r}; from benchmarks import ages; ages.main(['--times'])"
        )
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
        turns.append(json.loads(done.stdout))
    for name in turns[0]:
        then, now = (min(turn[name] for turn in turns[first::2]) for first in (0, 1))
        report(name, f"{now / then:.2f} times the earlier", "1.1 times", now <= 1.1 * then)


def main(arguments: list[str]) -> None:
    warnings.simplefilter("ignore", gleamherd.GleamherdWarning)
    if arguments == ["--times"]:
        print(json.dumps(times_of_boxes()))
    elif arguments:
        against_earlier(os.fspath(Path(arguments[0]).resolve()))
    else:
        against_exact()
        memory()


if __name__ == "__main__":
    main(sys.argv[1:])
