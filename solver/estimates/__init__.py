"""What records say of a problem's fields: the primaries' `traffic`, the secondaries' `demand`."""
