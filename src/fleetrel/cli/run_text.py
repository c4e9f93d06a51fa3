from fleetrel.cli.terminal.run import print_published as print_published  # SHIM
from fleetrel.cli.terminal.run import print_run as print_run  # SHIM
from fleetrel.cli.terminal.run import progress as progress  # SHIM
