"""From text to values: dates, numbers, units and statuses."""
