"""Call-by-call simulation. It reads a policy's prices and uses none of the solver's formulas."""
