"""The checker whose proof is machine-checked: a kernel in Coq, and the elaborator that feeds it."""
