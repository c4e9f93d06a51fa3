"""Confidence bounds on a fit, and the correction of small-sample bias."""
