"""Files of solutions, as solvers and people write them. Each point is checked exactly afterwards."""
