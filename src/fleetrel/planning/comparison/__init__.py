"""Fleets side by side: the log-rank test and hazard ratios."""
