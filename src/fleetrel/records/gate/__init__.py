"""The rules that rows must pass, Great Expectations, and the quarantine."""
