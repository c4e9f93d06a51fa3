"""Repairable units: the mean cumulative function, trend tests and Crow-AMSAA."""
