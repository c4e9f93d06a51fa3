"""Prefect tasks, each a few lines around a plain function."""
