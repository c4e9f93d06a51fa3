"""The public Python API, whose names are imported from `fleetrel` itself."""
