"""The age at which to replace a working unit, and whether burn-in pays."""
