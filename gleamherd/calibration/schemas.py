"""The observations of herds, and the results of `ensemble`, `select` and `calibrate`."""

from typing import Any

from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import Id, field, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import Coerced, HerdRows

QUANTITIES = ("growth_rate", "share", "offtake", "herd_size")
GROUPS = ("all", "selected", "adjusted", "rerun")


def _observed(description: str, **bounds: Any) -> Any:
    return field(description, percent=True, nullable=True, **bounds)


class ObservationTable(InputModel, HerdRows):
    """What is known of the herds: each row a value, or an interval."""

    _key = "herd_id", "quantity", "cohort_short", "year"

    quantity: str = field("Yearly growth, a cohort's share, or heads.", isin=QUANTITIES)
    cohort_short: str | None = field("Empty for the whole herd.", nullable=True, isin=COHORTS)
    year: int | None = field(
        "As in `project`; by default 1, the tables' own.",
        whole=True,
        nullable=True,
        ge=1,
        le=1e6,
    )
    value: float | None = _observed("What was observed.")
    sd: float | None = _observed("Its standard error, if it has one.", ge=0)
    low: float | None = _observed("In place of a value: the least that it can be.")
    high: float | None = _observed("And the most.")

    class Config:
        title = "observation table"


class _OfHerd(Coerced):
    herd_id: Id | None = field("Where `calibrate` fits herds.")


class SampleRows(_OfHerd):
    """Any table whose rows belong to samples."""

    sample: int = field("The sample's number.", whole=True, ge=0, le=1e15)


class Failures(SampleRows):
    """Runs that failed. `samples` has a column for each prior, and `metrics` for each metric."""

    reason: str = field("Why. They have no row in `metrics`, and are never selected.")

    class Config:
        title = "calibration failures"


class Selected(SampleRows):
    """The nearest samples, with a column for each prior. `adjusted` has those after regression."""

    weight: float = field("1 − (distance / the largest kept)², or 1 for `rejection`.", ge=0, le=1)
    distance: float | None = field("From the targets; not in `adjusted`.", ge=0)

    class Config:
        title = "calibration selected"


class Posterior(_OfHerd):
    """Each parameter, before and after. The posterior is of the adjusted values, weighted."""

    parameter: str = field("Its name.")
    mean: float = field("Of the posterior.")
    sd: float = field("Of the posterior.", ge=0)
    q05: float = field("The lower end of the 90% credible interval.")
    q50: float = field("The median.")
    q95: float = field("The upper end.")
    prior_mean: float = field("Of all samples.")
    prior_sd: float = field("Of all samples.", ge=0)
    narrowed: bool = field("Whether `sd` is below 0.9 of `prior_sd`.")
    near: bool = field("Whether a sample comes near. If none does, the values are not adjusted.")

    class Config:
        title = "calibration posterior"


class Fit(_OfHerd):
    """Each target beside the selected samples' metric, weighted."""

    metric: str = field("Its name.")
    target_low: float = result("The target's value, or its interval's lower end.")
    target_high: float = result("The value again, or the upper end.")
    q05: float = field("The 5% quantile.")
    q50: float = field("The median.")
    q95: float = field("The 95% quantile.")
    reached: bool = field("Whether the target lies within the range of all samples.")
    rerun_q05: float | None = result("The same of their reruns.")
    rerun_q50: float | None = result("The median.")
    rerun_q95: float | None = result("The 95% quantile.")
    fitted: float | None = result("For herds, what the fitted tables give.")

    class Config:
        title = "calibration fit"


class Histograms(_OfHerd):
    """The parameters and the target metrics, as the report draws them."""

    kind: str = field("What `name` is.", isin=["parameter", "metric"])
    name: str = field("The parameter or metric.")
    group: str = field("Of which samples; all but the first are weighted.", isin=GROUPS)
    low: float = field("The bin's lower edge.")
    high: float = field("Its upper edge.")
    share: float = field("Of the group.", "fraction", ge=0)

    class Config:
        title = "calibration histograms"


class _Weighted(Coerced):
    result_: str = field("A column of the spatial `totals`.", alias="result")
    region: str = result("Empty for the whole landscape.")
    mean: float = field("Weighted, over the reruns.")
    q05: float = field("The 5% quantile.")
    q50: float = field("The median.")
    q95: float = field("The 95% quantile.")


class Series(_Weighted):
    """Each result in each year."""

    year: int = field("One of the model's.")

    class Config:
        title = "calibration series"


class RegionalTotals(_Weighted):
    """Each result summed over the years; and `extirpation_year`, counted as in the map."""

    class Config:
        title = "calibration regional totals"


class Comparison(_Weighted):
    """The ensemble beside a record that was not used to select."""

    year: int = result("Empty for the sum over the years that the record has.")
    observed: float = field("The record.")
    inside: bool = field("Whether it lies from `q05` to `q95`.")

    class Config:
        title = "calibration comparison"
