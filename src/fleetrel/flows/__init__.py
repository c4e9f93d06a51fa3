"""Prefect flows: order, retries and fan-out; and the server that they report to."""
