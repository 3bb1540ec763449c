"""The 468 national fits, from files to a folder: python -m benchmarks.drift [REFERENCE_FOLDER]"""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import command, report
from tests.calibration.national import GROUP, national, national_series

MODEL = """
observations = "statistics.csv"
drift = {drift}
[herds]
husbandry = "herds.csv"
group = ["iso3", "species_short"]
first_year = 2005
[errors]
herd_size = "5%"
offtake = "10%"
[priors]
growth_rate = {{ distribution = "normal", mean = 0.01, sd = 0.02 }}
"""


def fitted(folder: Path, setup, *, drift: bool) -> tuple[float, float]:
    """Seconds and peak gigabytes."""
    setup.model.husbandry.write_csv(folder / "herds.csv")
    setup.model.observations.write_csv(folder / "statistics.csv")
    priors = (
        f'{name} = {{ distribution = "lognormal", mean = 1, sd = {prior.sd}, relative = true }}\n'
        for name, prior in setup.priors.items()
        if prior.relative
    )
    (folder / "model.toml").write_text(MODEL.format(drift=str(drift).lower()) + "".join(priors))
    shutil.rmtree(folder / "fit", ignore_errors=True)
    return command("calibrate", folder / "model.toml", "--out", folder / "fit")


def forecast(folder: Path) -> float:
    options = "--until", 2020, "--replicates", 100, "--out", folder / "forecast"
    return command("simulate", folder / "fit", *options)[0]


def main(reference: str = "../shared/reference") -> None:
    data = Path(reference)
    series = national_series(data)
    few = national(data, series=series.join(series[:1, GROUP], on=GROUP))
    with tempfile.TemporaryDirectory() as name:
        folder, rounds = Path(name), []
        fitted(folder, few, drift=True)  # These two compile.
        forecast(folder)
        for _ in range(2):  # In turns, since the machine's speed varies.
            plain = *fitted(folder, national(data), drift=False), forecast(folder)
            rounds.append((plain, (*fitted(folder, national(data), drift=True), forecast(folder))))
        plain, own = ([sum(each) / 2 for each in zip(*case)] for case in zip(*rounds))  # noqa: B905
        report("468 fits without drift", f"{plain[0]:.0f} s, {plain[1]:.2f} GB")
        figure = f"{own[0]:.0f} s, {own[0] / plain[0]:.2f} times; {own[1]:.2f} GB"
        report(
            "468 fits with drift", figure, "2 times; 2 GB", own[0] <= 2 * plain[0] and own[1] < 2
        )
        report("simulate from those", f"{own[2]:.0f} s, {own[2] / plain[2]:.2f} times")
        seconds, peak = fitted(folder, national(data, copies=10), drift=True)
        size = sum(file.stat().st_size for file in (folder / "fit").iterdir()) / 1e9
        figure = f"{seconds:.0f} s, {seconds / own[0]:.1f} times; {peak:.2f} GB"
        report("4,680 fits with drift", figure, "12 times", seconds <= 12 * own[0])
        report("their folder", f"{size:.1f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
