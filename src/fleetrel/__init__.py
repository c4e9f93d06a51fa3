"""Failure records in, a fleet reliability report out."""

__version__ = "1.0.0"
