"""The ways to raise a bound. Each has a `plan`, which gives the `Job` for its root, and a `Bounder` for nodes."""
