"""The main loop of a solve, and its choice of what to work on next."""
