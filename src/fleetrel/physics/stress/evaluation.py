from fleetrel.physics.stress.evaluate import evaluate_stress as evaluate_stress  # SHIM
from fleetrel.physics.stress.stress_file import read_stress as read_stress  # SHIM
