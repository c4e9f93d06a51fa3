"""The report's sections. Each module lays out one topic: its tables, charts, notes on method and CSV files.

The sentences come from `findings`. Charts are imported inside the functions that draw them, because the
terminal uses these modules too and must not load matplotlib.
"""
