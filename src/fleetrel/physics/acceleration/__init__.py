"""Accelerated life: the Arrhenius law for temperature, and proportional hazards (Cox) for covariates.

`laws` and `conditions` apply known factors to a part's law. The other modules estimate the factors from
records, starting at `fit.fit_acceleration`. The formulas are collected in docs/methods/uncertainty.md.
"""
