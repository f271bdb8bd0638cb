"""The independent programs that the tests compare with. `python -m programs` obtains those that are missing."""
