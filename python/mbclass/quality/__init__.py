"""Measuring the quality of an encode, and choosing the CRF that gives a wanted one."""
