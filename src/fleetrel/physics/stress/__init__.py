"""Stress-strength interference: the probability that a load breaks a part.

Loads and strengths are random quantities. They use the protocol of life laws with a stress in place of the
age, so `load.reliability(s)` is the probability that a load is above s.

The source is Breznická and Mikuš, "The use of experimental modelling in the prediction of product
reliability". The formulas are collected in docs/methods/uncertainty.md.
"""
