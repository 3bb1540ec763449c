"""Giving a question the draws of a calibration, with the checks that hold it to that fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from gleamherd.batch.question import Question
from gleamherd.errors import InputError
from gleamherd.herd.methods import model_of, needs_ages
from gleamherd.herd.options import Method
from gleamherd.herd.status import FIT_STATUS
from gleamherd.husbandry.parameters import OF_HUSBANDRY, OF_TABLES
from gleamherd.husbandry.rules import broken_rules
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.projection.outlook import Ahead, Outlook
from gleamherd.stochastic.fits.earlier import earlier_herds, earlier_values
from gleamherd.stochastic.fits.edits import check_edits
from gleamherd.stochastic.fits.folder import (
    AFTER,
    BEFORE,
    DRAWS,
    HERDS,
    HUSBANDRY,
    DrawsLike,
    FitFolder,
    by_parameter,
)
from gleamherd.stochastic.fits.scenario import held_to_scenario
from gleamherd.stochastic.fits.status import fit_doubts
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.problems import refuse

#: How each warning starts which says that the run is not what was fitted, or doubts the fit.
OF_DRAWS = "The draws "


def with_draws(question: Question, given: DrawsLike, ahead: Ahead, usual: str) -> Question:
    """`question`, with a calibration's tables among its companions.

    `usual` names the option that has the scenario which comes in any case.
    """
    fit, method = FitFolder.of(given), ahead.outlook.settling.method
    if fit.samples not in fit.tables:
        raise InputError(
            "draws must be the --out folder, or the result, of a calibration of herds."
        )
    if by := ahead.outlook.outputs.by:
        by.refuse_clash([FIT_STATUS])
    tables, known = {}, OF_TABLES
    if "husbandry" in fit.tables:
        if model_of(method).unread:
            raise InputError("The draws are of a husbandry table. Run them with --method ages.")
        tables[HUSBANDRY], known = fit.whole("husbandry", HusbandryTable), OF_HUSBANDRY
        refuse(broken_rules(tables[HUSBANDRY].rows, tables[HUSBANDRY].origin))
    elif "husbandry" in fit.record.get("inputs", ()):
        raise InputError("The fit has lost its table husbandry, which the draws need. Fit again.")
    weight = ad_hoc("table of draws", {"weight": (float, field("", ge=0))})
    tables[DRAWS] = draws = fit.read(fit.samples, known, required=weight)
    if "herd_id" not in draws.rows:
        raise InputError("draws must be of a calibration of herds, not of another model.")
    names = [name for name in known if name in draws.rows]
    _check_method(names, method)
    if "fitted_herds" in fit.tables:
        tables[HERDS] = fit.read("fitted_herds", ["last_year"], ["status", "doubts"])
    else:
        tables[HERDS] = earlier_herds(fit, draws)
    if "fitted_values" in fit.tables:
        values = fit.read("fitted_values", ["before", "fitted"], ["parameter"])
        tables |= {BEFORE: by_parameter(values, "before"), AFTER: by_parameter(values, "fitted")}
    else:
        tables[AFTER] = earlier_values(fit, draws, names)
    question = replace(question, companions={**question.companions, **tables}).also(
        lenient=tuple(tables), notices=(partial(check_edits, method, names), fit_doubts)
    )
    return held_to_scenario(question.telling(dict(_unlike(fit, ahead.outlook))), fit, ahead, usual)


def _check_method(names: Sequence[str], method: Method) -> None:
    model = model_of(method)
    if not names:
        raise InputError("The table of draws has no rates. Fit again.")
    for name in names:
        column, _, code = name.partition(".")
        if column in model.unread or code not in ("", *model.cohorts):
            raise InputError(f"The draws are of {name}, but {needs_ages(method, 'that')}")


def _unlike(fit: FitFolder, outlook: Outlook) -> Iterator[tuple[str, str]]:
    """Where this run's options are not those that were fitted."""
    method = outlook.settling.method
    if (fitted := fit.option("herd_method", method)) != method:
        notice = f"The draws were fitted by the method {fitted}, but are run by {method}."
        yield "fitted by", f"{notice} Use --method {fitted}."
    if (year := fit.option("first_year", 1)) not in (1, outlook.years[0]):
        notice = (
            f"The draws are of the herds as they were in {year}, and this run starts from those."
        )
        yield (
            "fitted in",
            f"{notice} Give --first-year {year}, and --forecast-from the present year.",
        )
