"""Forecasts of all failures that learn from how they would have done on earlier dates."""
