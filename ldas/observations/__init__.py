"""Brightness temperatures: reading, the footprint, quality control and seasonal scaling."""
