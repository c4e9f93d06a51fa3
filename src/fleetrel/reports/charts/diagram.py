from fleetrel.reports.charts.diagrams.block_diagram import block_diagram as block_diagram  # SHIM
