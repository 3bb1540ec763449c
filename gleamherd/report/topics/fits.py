"""The heading of a section whose rates were drawn from a fit that is not sound."""

import polars as pl

from gleamherd.herd.status import FIT_STATUS
from gleamherd.report.content import Section
from gleamherd.stochastic.fits.status import FAULTS


def mark_unsound_fit(section: Section, herds: pl.DataFrame) -> None:
    """Call it once the section has its heading, which may be quoted without the warnings."""
    for status, (fault, _) in FAULTS.items():
        if FIT_STATUS in herds and status in herds[FIT_STATUS]:
            lead = "Rough" if status == "few_samples" else "Not reliable"
            section.heading = f"{lead}: the fit {fault}. {section.heading}"
            return
