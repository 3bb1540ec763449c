"""Each herd command, defined once for the shell and for Python; and what runs it."""
