"""Reliability from physics: stress against strength, and life against temperature and other conditions."""
