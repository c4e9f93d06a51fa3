"""Judge the fits: χ² tests, the choice of the best law, and the warnings."""
