"""Files of solutions, as solvers and people write them, and gaps. Each point is checked exactly afterwards."""
