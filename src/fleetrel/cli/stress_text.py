from fleetrel.cli.terminal.models import stress_lines as stress_lines  # SHIM
