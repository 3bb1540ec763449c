"""The cohort codes. Quick to import."""

#: The order of every array: females from young to old, then males.
COHORTS = ("FJ", "FS", "FA", "MJ", "MS", "MA")
FEMALE_COHORTS = COHORTS[:3]
#: The order of every table's rows within a herd.
SORTED_COHORTS = tuple(sorted(COHORTS))
