"""Global motion, and what the camera does."""
