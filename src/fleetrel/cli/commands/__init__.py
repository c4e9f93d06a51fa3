"""The subcommands of `fleetrel`.

Typer shows each command's docstring as its help. A command imports the computing packages inside its
function, so that `--help` and the quick commands do not load libraries they have no use for.
"""
