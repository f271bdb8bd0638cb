"""Fits what the package ships: the shot network, the SVMs and the thresholds for bitstreams."""
