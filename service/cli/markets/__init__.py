"""`spotband markets`: a client of the HTTP service."""
