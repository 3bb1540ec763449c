"""Fitting some herds or groups by their likelihood, and testing their forecast."""
