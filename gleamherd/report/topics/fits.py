"""What stands at the top of a section whose rates were drawn from a fit that is not sound."""

import polars as pl

from gleamherd.batch.tally import StatusTally
from gleamherd.report.content import Key, Section
from gleamherd.report.results import Results
from gleamherd.stochastic.fits.reading import OF_DRAWS
from gleamherd.stochastic.fits.status import FAULTS, fit_faults


def warn_of_fit(section: Section, results: Results, herds: pl.DataFrame) -> None:
    """Call it once the section has its heading. `herds` has each herd's status."""
    tally, told = StatusTally().add(herds), results.warnings(OF_DRAWS)
    said = [*fit_faults(tally), *told]
    section.findings[:0] = said
    if faults := [status for status in FAULTS if tally.flagged(f"fit {status}")]:
        fault, count = FAULTS[faults[0]][0], tally.flagged(f"fit {faults[0]}")
        lead = "Rough" if faults[0] == "few_samples" else "Not reliable"
        section.heading = f"{lead}: the fit {fault}. {section.heading}"
        whose = f"herds {'has' if count == 1 else 'have'} a fit that {fault}"
        section.keys.insert(0, Key(f"{count:,} of {herds.height:,}", whose))
    elif told:
        section.heading = f"Read the warning on the fit first. {section.heading}"
