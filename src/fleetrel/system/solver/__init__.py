"""Exact solution of a system's logic: modules, decision diagrams and cut sets."""
