from fleetrel.reports.formatting import MISSING as MISSING  # SHIM
from fleetrel.reports.formatting import format_age as format_age  # SHIM
from fleetrel.reports.formatting import format_count as format_count  # SHIM
from fleetrel.reports.formatting import format_fixed as format_fixed  # SHIM
from fleetrel.reports.formatting import format_number as format_number  # SHIM
from fleetrel.reports.formatting import format_percent as format_percent  # SHIM
from fleetrel.reports.formatting import format_range as format_range  # SHIM
from fleetrel.reports.formatting import format_timestamp as format_timestamp  # SHIM
from fleetrel.reports.formatting import is_finite as is_finite  # SHIM
from fleetrel.reports.formatting import rate_scale as rate_scale  # SHIM
from fleetrel.reports.formatting import unit_label as unit_label  # SHIM

known = is_finite  # SHIM
number = format_number  # SHIM
fixed = format_fixed  # SHIM
amount = format_count  # SHIM
percent = format_percent  # SHIM
age = format_age  # SHIM
moment = format_timestamp  # SHIM
span = format_range  # SHIM
