"""Every measured figure, and the rival methods."""
