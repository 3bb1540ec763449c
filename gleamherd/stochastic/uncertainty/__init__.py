"""Doubt about the rates themselves, which each replicate draws once for all its years."""
