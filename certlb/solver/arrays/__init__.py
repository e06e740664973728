"""Where an iterate lives: in NumPy on the host, or in PyTorch on a GPU. The methods are written once for both."""
