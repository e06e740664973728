"""Branch and bound for every engine: one queue and one node loop, on fixings or on boxes."""
