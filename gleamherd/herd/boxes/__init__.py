"""FAO's model, in which any animal of a cohort may leave it on any day."""
