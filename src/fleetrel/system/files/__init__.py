"""Read system files, in YAML and in the Open-PSA format, into a `System`."""
