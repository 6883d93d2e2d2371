"""One module for each model; `solver.solve` picks among them."""
