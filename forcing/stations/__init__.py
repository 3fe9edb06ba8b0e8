"""Weather from the records of stations: start at `weather.py`."""
