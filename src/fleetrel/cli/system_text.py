from fleetrel.cli.terminal.models import system_lines as system_lines  # SHIM
