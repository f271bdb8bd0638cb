"""The fast mode: it decodes and analyses fewer frames, and still labels all of them."""
