from fleetrel.system.solver.decomposition import build_module_tree as build_module_tree  # SHIM

compile_logic = build_module_tree  # SHIM
