"""The registry of output variables, and the writing and opening of output."""
