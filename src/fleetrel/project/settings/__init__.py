"""A project's fleetrel.yaml: what it holds, how it is read, and how sources are written into it."""

from fleetrel.project.settings.model import RunKind as RunKind  # SHIM
from fleetrel.project.settings.reading import read_settings as read_settings  # SHIM

Kind = RunKind  # SHIM
