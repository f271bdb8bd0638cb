"""Opening inputs, and holding bytes and packets."""
