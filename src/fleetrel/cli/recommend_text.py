from fleetrel.cli.terminal.models import recommendation_lines as recommendation_lines  # SHIM
