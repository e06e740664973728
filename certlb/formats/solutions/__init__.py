"""Files of solutions, as solvers and people write them."""
