"""`build`, `run`, and both in one step, on a million herds: python -m benchmarks.husbandry"""

import tempfile
from pathlib import Path

from benchmarks.measure import command, report
from tests.varied import varied_farms

HERDS = 1_000_000


def main() -> None:
    for format in "parquet", "csv":
        with tempfile.TemporaryDirectory() as name:
            folder, farms = Path(name), varied_farms(HERDS)[:, :16]
            getattr(farms, f"write_{format}")(folder / f"farms.{format}")
            tables = [
                folder / "built" / f"{each}_level_data.{format}" for each in ("cohort", "herd")
            ]
            build = "build", folder / f"farms.{format}", "--out", folder / "built"
            run = "run", *tables, "--method", "ages", "--out", folder / "ran"
            both = "run", build[1], "--out", folder / "short"
            turns = [
                [command(*each, "--format", format) for each in (build, run, both)]
                for _ in range(2)
            ]
            (building, peak), (running, _), (short, short_peak) = map(min, zip(*turns, strict=True))
            figure = f"{building:.1f} s, {building / running:.2f} times run; {peak:.2f} GB"
            report(f"build, {format}", figure, "1 time; 2 GB", building <= running and peak < 2)
            figure = f"{short / (building + running):.2f} times the two; {short_peak:.2f} GB"
            report(f"run, built on the way, {format}", figure, "2 GB", short_peak < 2)


if __name__ == "__main__":
    main()
