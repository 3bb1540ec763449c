"""Statistics as offices publish them: with marks and flags, by year, or from FAOSTAT."""
