"""From the table of lives to results: life data, planning and acceleration together."""
