"""Every measured figure, the rival methods, and training."""
