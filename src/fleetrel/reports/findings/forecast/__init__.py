"""Findings on the failures to come, the spares to hold for them, and how earlier forecasts fared."""
