"""From a container to packets."""
