"""Maximum likelihood for each law, on a batch of groups."""
