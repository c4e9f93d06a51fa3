"""A component's law: stated, fitted, in standby, or under an interaction."""
