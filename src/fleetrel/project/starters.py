from fleetrel.project.demo.starters import write_demo as write_demo  # SHIM
from fleetrel.project.demo.starters import write_empty_project as write_empty_project  # SHIM

write_empty = write_empty_project  # SHIM
