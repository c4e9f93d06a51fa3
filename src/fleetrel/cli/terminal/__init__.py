"""Lay out results on the terminal. The words come from `fleetrel.reports`."""
