"""A herd in its keeper's words, and the two tables that are built from those."""
