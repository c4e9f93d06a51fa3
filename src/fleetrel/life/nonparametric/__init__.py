"""Estimates that assume no law: survival curves, ranks and order-statistic failure rates."""
