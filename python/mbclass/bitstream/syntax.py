"""What an H.264 stream's headers say of each picture, and of those that it may refer to."""

from typing import NamedTuple

from mbclass._core.headers import InterlacedError, Reader, Slices
from mbclass.errors import InputError
from mbclass.media.nal import length_size_of, parameter_sets_of, units_of
from mbclass.media.pyav import Packet
from mbclass.model.frame import FrameType


class Headers(NamedTuple):
    """A picture is named by the number of its packet, and one that the stream lacks by a negative number."""

    type: FrameType
    order: int
    """The picture order count."""
    idr: bool
    restarts: bool
    """The order counts begin again here."""
    earliest: int
    """The lowest order count among its own and those in its lists."""
    held: list[int] | None
    """The pictures that later ones may refer to. None if it is not among them, and so changes nothing."""
    sole: tuple[int, int]
    """For each list, the picture that it names; negative unless there is just one."""
    slices: Slices


class HeaderReader(Reader):
    """Keeps the parameter sets that slices name. `read` takes a NAL unit, and gives None but for a slice."""

    def __init__(self, extradata: bytes) -> None:
        super().__init__()
        self._configure(extradata)

    def follow(self, packet: Packet, data: bytes, number: int, name: str) -> Headers | None:
        """Takes the packets in coding order, each with its bytes. None if there is no picture, or it is damaged."""
        # The first two tests are only for speed.
        if self.length_size and any(packet.iter_sidedata()) and packet.has_sidedata("new_extradata"):
            self._configure(bytes(packet.get_sidedata("new_extradata")))
        try:
            found = self.push(units_of(data, self.length_size), number)
        except InterlacedError:
            raise refusal(name, "it is coded as interlaced fields") from None
        return found and Headers._make(found)

    def _configure(self, extradata: bytes) -> None:
        self.length_size = length_size_of(extradata)
        for unit in parameter_sets_of(extradata):
            self.read(unit)


def refusal(name: str, problem: str) -> InputError:
    return InputError(f"cannot read the bitstream of {name}: {problem}; plain analyze reads any video")
