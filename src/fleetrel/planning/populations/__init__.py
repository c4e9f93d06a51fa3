"""Units that are unlike the rest of their group: a bad batch, or an earlier design."""
