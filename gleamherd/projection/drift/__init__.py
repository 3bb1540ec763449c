"""Drift: what a fit's rates and scenario do not explain, and how a forecast carries it on."""
