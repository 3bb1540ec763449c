"""How work is run: compiled, on threads or on a cluster, with progress."""
