"""The land model: soil water, heat, snow and evaporation, for an ensemble of columns."""
