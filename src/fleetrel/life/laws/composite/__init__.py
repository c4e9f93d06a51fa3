"""Laws made of several Weibull laws: for a fleet of unlike units, or with several ways to fail."""
