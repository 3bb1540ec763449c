"""A command on tables that are folders: each part is read, worked and written by one task."""
