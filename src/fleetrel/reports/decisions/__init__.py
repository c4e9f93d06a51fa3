"""The candidates for the findings, by where they come from."""
