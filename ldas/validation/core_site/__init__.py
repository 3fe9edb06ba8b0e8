"""A dense network's pixel average, and its uncertainty (Chen et al. 2019)."""
