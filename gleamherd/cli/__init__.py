"""The command line: one thin file a command, which imports its model only when it runs."""
