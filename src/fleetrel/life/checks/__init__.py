"""The χ² tests of fit, and the choice of the best law."""
