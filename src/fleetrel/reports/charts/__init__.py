"""Charts: described as plain data by topic, and drawn in one style by `drawing`."""
