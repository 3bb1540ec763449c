"""Warnings for a model that runs, but would not do what its settings say."""
