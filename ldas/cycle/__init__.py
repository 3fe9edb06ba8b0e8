"""Forecast, observe, analyse."""
