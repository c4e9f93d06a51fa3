import pytest

from fleetrel.base.errors import InputError
from fleetrel.base.units import canonical_unit, conversion_factor


def test_units_convert_within_their_kind_only():
    assert conversion_factor(canonical_unit("Yrs"), canonical_unit("d")) == 365.25
    assert conversion_factor("miles", canonical_unit("km")) == 1.609344
    with pytest.raises(InputError, match="hours cannot be converted to kilometres"):
        conversion_factor("hours", "kilometres")
