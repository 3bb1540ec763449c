"""Giving a question the draws of a calibration, with the checks that hold it to that fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from gleamherd.batch.groups import Grouping
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Notices, Question
from gleamherd.errors import InputError
from gleamherd.herd.methods import model_of, needs_ages
from gleamherd.herd.options import Method
from gleamherd.herd.status import FIT_STATUS
from gleamherd.husbandry.parameters import OF_HUSBANDRY, OF_TABLES
from gleamherd.husbandry.rules import broken_rules
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.results.stored import StoredRun
from gleamherd.stochastic.fits.drift import with_drawn_drift
from gleamherd.stochastic.fits.earlier import earlier_herds, earlier_values
from gleamherd.stochastic.fits.edits import check_edits
from gleamherd.stochastic.fits.folder import (
    AFTER,
    BEFORE,
    DRAWS,
    HERDS,
    HUSBANDRY,
    by_parameter,
    fit_of,
    samples_of,
)
from gleamherd.stochastic.fits.scenario import held_to_scenario
from gleamherd.stochastic.fits.status import fit_doubts
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.herds import Herds
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.whole import Table


def with_draws(
    question: Question, options: SimulationOptions, scenarios: dict[str, Table], headers: Headers
) -> Question:
    """`question`, with a calibration's tables among its companions."""
    fit, method = fit_of(options.draws), options.method
    if by := Grouping.of("by", options.by):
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
    numbers, labels = (known, []) if options.drift is None else ([*known, "sample"], ["group"])
    tables[DRAWS] = draws = fit.read(samples_of(fit), numbers, labels, required=weight)
    if "herd_id" not in draws.rows:
        raise InputError("draws must be of a calibration of herds, not of another model.")
    names = [name for name in known if name in draws.rows]
    _check_method(names, method)
    tables[HERDS] = fitted_herds(fit)
    if options.drift is not None:
        tables[DRAWS] = with_drawn_drift(fit, draws, options.first_year)
    if "fitted_values" in fit.tables:
        values = fit.read("fitted_values", ["before", "fitted"], ["parameter"])
        tables |= {BEFORE: by_parameter(values, "before"), AFTER: by_parameter(values, "fitted")}
    else:
        tables[AFTER] = earlier_values(fit, draws, names)
    question = question.beside({n: replace(t, of_any_herds=True) for n, t in tables.items()})
    question = question.checking(partial(check_edits, method, names)).checking(_fit_doubts)
    return held_to_scenario(question, fit, options, scenarios, headers)


def fitted_herds(fit: StoredRun) -> Table:
    """Each herd's status and doubts, and the last year of its statistics if that is known."""
    if "fitted_herds" in fit.tables:
        return fit.read("fitted_herds", ["last_year"], ["status", "doubts"])
    return earlier_herds(fit, fit.read(samples_of(fit), []))


def _fit_doubts(herds: Herds) -> Notices:
    return fit_doubts(herds.companions[HERDS])


def _check_method(names: Sequence[str], method: Method) -> None:
    model = model_of(method)
    if not names:
        raise InputError("The table of draws has no rates. Fit again.")
    for name in names:
        column, _, code = name.partition(".")
        if column in model.unread or code not in ("", *model.cohorts):
            raise InputError(f"The draws are of {name}, but {needs_ages(method, 'that')}")
