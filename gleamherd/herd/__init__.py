"""The steady-state herd of FAO's GLEAM: six cohorts, stepped by the day."""
