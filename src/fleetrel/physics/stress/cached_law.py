from fleetrel.physics.cached_law import CachedLaw as CachedLaw  # SHIM

CostlyLaw = CachedLaw  # SHIM
