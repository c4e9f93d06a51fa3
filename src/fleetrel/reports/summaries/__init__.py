"""What the terminal shows of each result, as sections without charts.

A summary reuses the report's sentences and tables, and adds the figures that the report draws or rounds.
"""
