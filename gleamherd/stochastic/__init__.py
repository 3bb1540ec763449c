"""Herds in varying years: drawn rates, whole animals, offtake policies and risk."""
