"""The words that records use: roles, the usual headers and status values, and the look of a cell."""
