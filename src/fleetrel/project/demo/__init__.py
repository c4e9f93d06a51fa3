"""The demo project: its files and its simulated records."""
