"""Totals over groups of herds, gathered part by part."""
