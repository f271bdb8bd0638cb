"""What each layer adds to the cost of an encode. Every figure compares whole commands within one run."""
