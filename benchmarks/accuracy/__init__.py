"""The guard against a fall in accuracy, on clips that nothing was fitted to."""
