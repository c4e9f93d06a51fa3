"""What every package shares: errors, units, array types, the table of lives, YAML input and JSON output."""
