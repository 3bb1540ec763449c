"""Cells, the links between them, and rasters in and out."""
