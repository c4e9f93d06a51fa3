"""Numerical methods that know nothing of reliability: Newton, root finding, quadrature, segments."""
