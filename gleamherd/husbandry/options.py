"""The options of `build`. Quick to import."""

from dataclasses import dataclass

from gleamherd.batch.options import BatchOptions


@dataclass(frozen=True, kw_only=True)
class BuildOptions(BatchOptions):
    """Make the two tables from what a keeper knows, or from a survey by class."""
