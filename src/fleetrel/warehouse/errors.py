"""The error that marks a failure as temporary, and so worth retrying."""

from fleetrel.base.errors import InputError


class TransientError(InputError):
    """A failure that may clear by itself, so the task that raised it is retried.

    Examples are a locked warehouse, a full disk, a file still being written and an unreachable cluster.
    """
