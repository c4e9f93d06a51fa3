"""The parts of the report: each module turns one kind of result into content."""
