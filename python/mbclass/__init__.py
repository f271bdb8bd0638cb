"""Label video while x264 encodes it."""
