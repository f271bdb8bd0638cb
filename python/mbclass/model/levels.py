"""The grey levels at which a picture counts as showing something, and as having changed."""

BLANK_CONTRAST = 8
"""A picture whose `contrast` is lower shows nothing."""
LEAST_CHANGE = 8
"""A lower `change` may be compression noise. Labels files depend on this value, since it moves their reference."""
THUMBNAIL_SIDE = 6
"""Cells, in the thumbnails of a fingerprint."""
