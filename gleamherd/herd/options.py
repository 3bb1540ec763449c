"""The options of the herd module, with FAO's defaults. Quick to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal, get_args

from gleamherd.errors import InputError, check_choice, check_number
from gleamherd.tables.codes import COHORTS, FEMALE_COHORTS

#: The three ways to solve FAO's model.
BoxMethod = Literal["gleam", "iterate", "exact"]
Method = Literal[BoxMethod, "ages"]

INITIAL_HERD_STRUCTURE: Mapping[str, float] = MappingProxyType(
    {"FJ": 100, "FS": 50, "FA": 30, "MJ": 100, "MS": 50, "MA": 30}
)
MAX_SIMULATION_YEARS = 100
MIN_LAMBDA_CHANGE = 1e-9
LIMIT_OF_SIMULATION_YEARS = 10_000


@dataclass(frozen=True)
class Settling:
    """How a herd's structure is found."""

    method: Method = "gleam"
    initial_herd_structure: Mapping[str, float] = field(
        default_factory=lambda: INITIAL_HERD_STRUCTURE
    )
    max_simulation_years: int = MAX_SIMULATION_YEARS
    min_lambda_change: float = MIN_LAMBDA_CHANGE

    def __post_init__(self) -> None:
        check_method(self.method)
        years = self.max_simulation_years
        check_number("max_simulation_years", years, whole=True, ge=1, le=LIMIT_OF_SIMULATION_YEARS)
        check_number("min_lambda_change", self.min_lambda_change, gt=0)
        object.__setattr__(self, "initial_herd_structure", _checked(self.initial_herd_structure))


def check_method(method: str) -> None:
    """Refuse a method that does not exist."""
    check_choice("method", method, get_args(Method))


def check_box_method(method: str, what: str) -> str:
    """Refuse `ages` for something that is built on FAO's cohorts."""
    check_method(method)
    if method not in get_args(BoxMethod):
        raise InputError(
            f"{what} cannot use the method {method}, because it does not keep each animal's age. "
            "Use gleam, iterate or exact."
        )
    return method


def _checked(structure: Mapping[str, float]) -> dict[str, float]:
    name = "initial_herd_structure"
    given = structure.items() if isinstance(structure, Mapping) else ()
    heads = {str(code).strip().upper(): value for code, value in given}
    if sorted(heads) != sorted(COHORTS) or len(heads) != len(structure):
        raise InputError(
            f"{name} is {structure!r}, but must give the heads of each of {', '.join(COHORTS)}."
        )
    for code in COHORTS:
        check_number(f"{name}'s {code}", heads[code], ge=0, le=1e15)
    if not any(heads[code] > 0 for code in FEMALE_COHORTS):
        raise InputError(f"{name} has no females, so no herd could grow from it.")
    return {code: float(heads[code]) for code in COHORTS}
