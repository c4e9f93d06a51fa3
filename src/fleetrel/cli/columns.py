from fleetrel.cli.terminal.columns import align_columns as align_columns  # SHIM

columns = align_columns  # SHIM
