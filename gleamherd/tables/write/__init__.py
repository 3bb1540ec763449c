"""Writing tables, and putting a folder of results in place all at once."""
