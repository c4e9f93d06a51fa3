"""The report's sections. Each module lays out one topic: its tables, charts, notes on method and CSV files.

The functions that `reports.topics` lists are the way in: a `*_section`, `method_notes` (a heading and a text
for each note that applies) and `csv_tables` (the rows of each file).

The sentences come from `findings`. Charts are imported inside the functions that draw them, because the
terminal uses these modules too and must not load matplotlib.
"""
