"""A project's fleetrel.yaml: what it holds, how it is read, and how sources are written into it."""
