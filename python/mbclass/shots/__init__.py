"""Shot-change detectors, and their scoring."""
