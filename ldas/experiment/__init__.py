"""From a configuration to a finished experiment."""
