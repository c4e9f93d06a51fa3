"""The report's charts, in one module for each topic. `drawing` renders them as SVG.

A chart function takes results and returns a `Figure`, or None when the results have too little to show.
Its `confidence` is the two-sided level at which the bounds were computed, and is used only in labels.
"""
