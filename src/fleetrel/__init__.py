"""Failure records in, a fleet reliability report out.

The names in `__all__` are the whole public API; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fleetrel.base.errors import InputError

if TYPE_CHECKING:
    from fleetrel.api.functions import fit, fit_groups, law

__all__ = ["InputError", "__version__", "fit", "fit_groups", "law"]
__version__ = "1.0.0"


def __getattr__(name: str) -> object:
    """Import the public functions on first use, so that a command loads only the libraries it needs."""
    if name in __all__:
        return getattr(import_module("fleetrel.api.functions"), name)
    raise AttributeError(f"module 'fleetrel' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
