"""What the jobs of one solve share: the settings, the best proof and solution, progress, saving and resuming."""
