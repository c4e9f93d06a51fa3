"""System files in YAML and Open-PSA, read into a model."""
