"""The length of an assessment. Quick to import."""

from gleamherd.errors import check_number

SIMULATION_DURATION = 365
MOST_DAYS_ASSESSED = 3650


def check_simulation_duration(days: float) -> None:
    """Refuse a length of assessment that is out of range."""
    check_number("simulation_duration", days, gt=0, le=MOST_DAYS_ASSESSED)
