"""The configuration: its keys, defaults and limits, and how it is read."""
