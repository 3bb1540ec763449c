"""Fitting the drift of `projection.drift` together with a herd's rates."""
