"""Where problems, solutions and markets last: SQLite or Redis, behind one interface."""
