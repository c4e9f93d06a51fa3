from fleetrel.cli.terminal.records import print_results as print_results  # SHIM
