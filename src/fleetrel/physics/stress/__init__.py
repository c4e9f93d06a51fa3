"""Stress against strength: the chance that a load breaks a part."""
