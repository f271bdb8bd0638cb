"""The largest input that mbclass accepts. Anything beyond is refused before memory is set aside for it."""

from fractions import Fraction

from mbclass.errors import InputError, UsageError

MAX_SIDE = 16384
MAX_PIXELS = 8192 * 8192
MIN_RATE = Fraction(1, 3600)
MAX_RATE = Fraction(100_000)
SIZE_LIMIT = f"{MAX_SIDE} pixels a side and {MAX_PIXELS:,} pixels (8192x8192) in all"


def check_size(width: int, height: int) -> None:
    """Raise UsageError unless a picture of this size can be processed."""
    if width < 1 or height < 1:
        raise UsageError(f"a picture must be at least 1x1, not {width}x{height}")
    if max(width, height) > MAX_SIDE or int(width) * int(height) > MAX_PIXELS:
        raise UsageError(f"a {width}x{height} picture is too large: the limit is {SIZE_LIMIT}")


def check_input_size(name: str, width: int, height: int) -> None:
    """As `check_size`, for a size that the input states rather than the caller."""
    try:
        check_size(width, height)
    except UsageError as error:
        raise InputError(f"cannot read {name}: {error}") from None
