from fleetrel.physics.numerical_laws import NumericalLaw as NumericalLaw  # SHIM
from fleetrel.physics.numerical_laws import cumulative_hazard_from as cumulative_hazard_from  # SHIM
from fleetrel.physics.numerical_laws import map_in_chunks as map_in_chunks  # SHIM
from fleetrel.physics.simple_laws import FixedReliability as FixedReliability  # SHIM
from fleetrel.physics.simple_laws import ResidualLife as ResidualLife  # SHIM

hazard_from = cumulative_hazard_from  # SHIM
in_chunks = map_in_chunks  # SHIM
FixedChance = FixedReliability  # SHIM
Aged = ResidualLife  # SHIM
