"""Steps that several shapes share on the way from rows to lives."""
