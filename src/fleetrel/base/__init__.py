"""What every package shares: errors, units, the table of lives, YAML with lines, and JSON of results."""
