"""Life data: laws, likelihood, bounds, ranks, order statistics and goodness of fit."""
