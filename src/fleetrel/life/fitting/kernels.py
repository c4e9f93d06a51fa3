from fleetrel.life.fitting.standard_laws import EXTREME_VALUE as EXTREME_VALUE  # SHIM
from fleetrel.life.fitting.standard_laws import LOGISTIC as LOGISTIC  # SHIM
from fleetrel.life.fitting.standard_laws import NORMAL as NORMAL  # SHIM
from fleetrel.life.fitting.standard_laws import StandardLaw as StandardLaw  # SHIM

EXTREME = EXTREME_VALUE  # SHIM
Kernel = StandardLaw  # SHIM
