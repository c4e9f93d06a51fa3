"""Maximum-likelihood fits of each law to a batch of groups. `fitters.estimate_law` is the entry point."""
