from fleetrel.planning.comparison.analysis import compare_fleets as compare_fleets  # SHIM
