"""Failures to come, the spares that they call for, and the back-test."""
