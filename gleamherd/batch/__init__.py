"""A question asked of every herd in two tables, in parts of bounded size."""
