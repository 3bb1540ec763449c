"""What is believed of the parameters beforehand, and a Latin hypercube over it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import stats

from gleamherd import settings
from gleamherd.errors import InputError
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import keys_of

# Each distribution's keys; those after the bar may be left out.
_KEYS = {
    "uniform": "low high",
    "normal": "mean sd",
    "truncated_normal": "mean sd | low high",
    "lognormal": "mean sd",
    "beta": "alpha beta | low high",
    "triangular": "low mode high",
    "poisson": "mean",
    "categorical": "values | weights",
}
Quantile = Callable[[Floats], ArrayLike]


# Chances at which a quantile function is tried. None is a round number, where steps tend to lie.
_PROBES = (np.arange(64) + math.sqrt(0.5)) / 64


def _quantile_function(given: Any) -> Any:
    """That of a SciPy distribution, in the old style or the new; anything else as it is."""
    return getattr(given, "ppf", getattr(given, "icdf", given))


def _distribution(name: str, given: Any) -> Any:
    if not callable(given := _quantile_function(given)):
        settings.split_kind({name: given}, _KEYS, name)
    return given


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"{name} must be a list of numbers.")
    return tuple(settings.as_number(f"One of {name}", each) for each in given)


@dataclass(frozen=True)
class Prior(settings.Settings):
    """A parameter's distribution, as in ``Prior("uniform", low=0, high=1)``.

    Attributes:
        distribution: ``uniform`` (low, high); ``normal`` or ``lognormal`` (the mean and sd of the
            parameter itself); ``truncated_normal`` (mean and sd before the cut, and low or high);
            ``beta`` (alpha, beta, and perhaps low and high); ``triangular`` (low, mode, high);
            ``poisson`` (mean); ``categorical`` (values, and perhaps weights). Or a SciPy
            distribution, or a quantile function.
        decimals: Samples are rounded to so many.
        relative: For herds: the distribution is of a factor on each herd's own value.
    """

    distribution: str | Quantile | Any = settings.checked(settings.REQUIRED, _distribution)
    _: KW_ONLY
    low: float | None = settings.number(None)
    high: float | None = settings.number(None)
    mean: float | None = settings.number(None)
    sd: float | None = settings.number(None, gt=0)
    mode: float | None = settings.number(None)
    alpha: float | None = settings.number(None, gt=0)
    beta: float | None = settings.number(None, gt=0)
    values: Sequence[float] | None = settings.checked(None, _numbers)
    weights: Sequence[float] | None = settings.checked(None, _numbers)
    decimals: int | None = settings.number(None, whole=True, ge=-15, le=15)
    relative: bool = settings.flag(False)

    def __post_init__(self) -> None:
        super().__post_init__()
        name = self.distribution if isinstance(self.distribution, str) else "function"
        needed, _, optional = (keys.split() for keys in _KEYS.get(name, "").partition("|"))
        given = [key for key in list(vars(self))[1:-2] if vars(self)[key] is not None]
        if not set(needed) <= set(given) <= {*needed, *optional}:
            takes = ", ".join(needed) or "no numbers"
            if optional:
                takes += f", and perhaps {' and '.join(optional)}"
            raise InputError(f"A {name} prior takes {takes}, but has {', '.join(given) or 'none'}.")
        low, high = self._ends
        settings.as_number("high", min(high, 1e300), gt=max(low, -1e300))
        if self.mode is not None:
            settings.as_number("mode", self.mode, ge=low, le=high)
        if name in ("lognormal", "poisson"):
            settings.as_number("mean", self.mean, gt=0, le=1e9 if name == "poisson" else 1e300)
        weights = self.weights
        if weights and (
            len(weights) != len(self.values or ()) or min(weights) < 0 or not any(weights)
        ):
            raise InputError("weights must be one for each value, none negative and not all 0.")

    @property
    def is_discrete(self) -> bool:
        """Whether values between its own make no sense."""
        if isinstance(self.distribution, str):
            return self.distribution in ("poisson", "categorical")
        values = self._unrounded(_PROBES)
        law: Any = getattr(self.distribution, "__self__", None)
        if hasattr(law, "pmf"):
            # In SciPy's new style every distribution has a pmf, which is 0 if it is continuous.
            return not hasattr(law, "pdf") or bool(np.any(law.pmf(values) > 0))
        # Of a bare function, only its steps can tell.
        return _are_whole(values) or bool((values == self._unrounded(_PROBES + 1e-8)).all())

    @property
    def support(self) -> tuple[float, float]:
        """Its least and its greatest value."""
        with np.errstate(all="ignore"):
            low, high = np.nan_to_num(
                self.quantile(np.array([0.0, 1.0])), nan=np.inf, posinf=np.inf, neginf=-np.inf
            )
        return (0.0 if self.distribution == "poisson" else -np.inf if low == np.inf else low), high

    @property
    def sampled_range(self) -> tuple[float, float]:
        """The values that samples come to, but for one in a billion at either end."""
        low, high = self.quantile(np.array([1e-9, 1 - 1e-9]))
        return float(low), float(high)

    @property
    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ends of its 90% range; and those beyond which a value is far outside it.

        The latter hold 99% of it, or all of it if no value is less likely than another.
        """
        low, high, least, most = self.quantile(np.array([0.05, 0.95, 0.005, 0.995])).tolist()
        steps = np.diff(self._unrounded(_PROBES))
        return (low, high), self.support if np.ptp(steps) < 1e-6 * steps[0] else (least, most)

    def quantile(self, chances: Floats) -> Floats:
        """The values below which these shares of the distribution lie, rounded."""
        values = self._unrounded(chances)
        return values if self.decimals is None else values.round(self.decimals)

    def _unrounded(self, chances: Floats) -> Floats:
        try:
            return np.asarray(self._quantile()(chances), np.float64).reshape(chances.shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A prior's function must give a number for each chance: {error}"
            ) from None

    @property
    def _ends(self) -> tuple[float, float]:
        low, high = (0.0, 1.0) if self.distribution == "beta" else (-math.inf, math.inf)
        return low if self.low is None else self.low, high if self.high is None else self.high

    def _quantile(self) -> Callable[[Floats], Any]:
        (low, high), mean, sd = self._ends, self.mean or 0.0, self.sd or 1.0
        law: Any
        match self.distribution:
            case "uniform":
                return lambda chances: low * (1 - chances) + high * chances
            case "normal" | "truncated_normal":
                law = stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
            case "lognormal":
                spread = 1 + (sd / mean) ** 2
                law = stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
            case "beta":
                law = stats.beta(self.alpha or 1, self.beta or 1, low, high - low)
            case "triangular":
                law = stats.triang(((self.mode or 0) - low) / (high - low), low, high - low)
            case "poisson":
                law = stats.poisson(mean)
            case "categorical":
                values = np.array(self.values)
                order, weights = values.argsort(), np.array(self.weights or np.ones(len(values)))
                ends = np.cumsum(weights[order])
                return lambda chances: values[order][np.searchsorted(ends, chances * ends[-1])]
            case function:
                assert callable(function)
                return function
        return lambda chances: np.clip(law.ppf(chances), low, high)


def rounds_to_whole(prior: Prior) -> bool:
    """Whether its `decimals` leave whole numbers."""
    return prior.decimals is not None and prior.decimals <= 0


def _are_whole(values: Floats) -> bool:
    """From 2**52 on every float is whole, which then says nothing."""
    return bool(((values == np.floor(values)) & (np.abs(values) < 2**52)).all())


def as_priors(name: str, given: Any) -> dict[str, Prior]:
    """Priors by parameter. A quantile function, or a SciPy distribution, stands for one."""
    priors = {}
    for parameter, each in settings.as_table(name, given).items():
        with settings.within_part(f"the prior of {parameter}"):
            if isinstance(each, Mapping):
                each = settings.build(Prior, each)
            elif not isinstance(each, Prior):
                if not callable(each := _quantile_function(each)):
                    raise InputError(
                        'it must be such as { distribution = "uniform", low = 0, high = 1 }; in '
                        "Python, a Prior or a SciPy distribution."
                    )
                each = Prior(each)
        priors[parameter] = each
    if not priors:
        raise InputError("There are no priors, so there is nothing to sample.")
    for taken in {"sample", "weight", "distance", "herd_id"} & set(priors):
        raise InputError(f"A parameter cannot be named {taken}, which is a column of the results.")
    return priors


def latin_hypercube(priors: Mapping[str, Prior], count: int, seed: int) -> pl.DataFrame:
    """`count` samples, of which each prior has one in each of as many equally likely slices."""
    columns = [pl.int_range(1, count + 1, eager=True).alias("sample")]
    for name, prior in priors.items():  # Each on its own, so that one more changes no other.
        cube = stats.qmc.LatinHypercube(1, rng=np.random.default_rng(keys_of(seed, [name])))
        values = prior.quantile(cube.random(count)[:, 0].clip(1e-16, 1 - 1e-16))
        if not np.isfinite(values).all():
            raise InputError(f"The prior of {name} gives values that are not finite.")
        counts = prior.distribution != "categorical" and prior.is_discrete and _are_whole(values)
        whole = (counts or rounds_to_whole(prior)) and np.abs(values).max() < 1e18
        columns.append(pl.Series(name, values).cast(pl.Int64 if whole else pl.Float64))
    return pl.DataFrame(columns)
