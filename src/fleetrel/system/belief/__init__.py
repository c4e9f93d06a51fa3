"""Belief and plausibility: the bounds on a system's reliability when its parts' parameters are intervals.

The source is Bensaid Amrani, Saintis, Sarsri and Barreau, "Evaluation of the mechatronic systems reliability
under parametric uncertainties". The method is described in docs/methods/uncertainty.md.
"""
