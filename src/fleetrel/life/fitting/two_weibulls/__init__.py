"""Fit the two laws that are made of two Weibull laws: the mixture and the bathtub."""
