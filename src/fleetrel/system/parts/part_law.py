from fleetrel.system.parts.law import PartLaw as PartLaw  # SHIM
from fleetrel.system.parts.reader import LAW_KEYS as LAW_KEYS  # SHIM
from fleetrel.system.parts.reader import PartReader as PartReader  # SHIM
