"""Faults of the moment, which another attempt may not meet."""

from fleetrel.base.errors import InputError


class TransientError(InputError):
    """A held warehouse, a full disk, a file still being written, a cluster out of reach."""
