"""Probes: reading and screening them, and setting them beside the runs."""
