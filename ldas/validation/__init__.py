"""Skill against probes and against the truth, and the health of the filter."""
