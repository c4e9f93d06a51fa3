"""Belief and plausibility, where a part's figures are intervals."""
