from fleetrel.physics.stress.empirical import EmpiricalDistribution as EmpiricalDistribution  # SHIM

Tally = EmpiricalDistribution  # SHIM
