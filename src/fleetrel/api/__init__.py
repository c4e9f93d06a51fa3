"""The Python API, which `fleetrel` itself hands out."""
