"""What the tests share: problems, an independent solver, real servers and requests."""
