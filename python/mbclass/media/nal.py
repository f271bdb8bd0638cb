"""Splits H.264 and HEVC packets into NAL units."""

START_CODE = b"\0\0\1"


def length_size_of(extradata: bytes) -> int:
    """How many bytes give each unit's length in an H.264 stream, as in MP4; 0 where it has start codes."""
    return (extradata[4] & 3) + 1 if len(extradata) > 6 and extradata[0] == 1 else 0


def units_of(packet: bytes, length_size: int, strict: bool = False) -> list[bytes]:
    """With `strict`, there are none unless they fill the packet exactly."""
    if length_size:
        units, at = [], 0
        while (start := at + length_size) < len(packet):
            at = start + int.from_bytes(packet[at:start])
            units.append(packet[start:at])
        is_exact = at == len(packet)
    else:
        before, *units = packet.split(START_CODE)
        is_exact = not any(before)
    return units if not strict or (is_exact and all(units)) else []


def parameter_sets_of(extradata: bytes) -> list[bytes]:
    """Those that the container of an H.264 stream holds."""
    if not length_size_of(extradata):
        return units_of(extradata, 0)
    units, at = [], 5
    for count_mask in (31, 255):
        count, at = int.from_bytes(extradata[at : at + 1]) & count_mask, at + 1
        for _ in range(count):
            start, at = at + 2, at + 2 + int.from_bytes(extradata[at : at + 2])
            units.append(extradata[start:at])
    return units
