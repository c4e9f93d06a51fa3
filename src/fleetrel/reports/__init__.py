"""Findings, charts, and the report in HTML and PDF. Nothing here computes statistics."""
