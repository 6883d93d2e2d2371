"""What every route shares: errors, bodies, access, observation and the spec."""
