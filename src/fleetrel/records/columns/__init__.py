"""Which column plays which role, and which shape that makes."""
