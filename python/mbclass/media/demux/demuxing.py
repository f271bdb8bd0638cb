"""Reads a container once: video packets go to the decoder, and the others are set aside for the muxers."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

import av
from av.stream import Discard, Stream
from av.video.stream import VideoStream

from mbclass.errors import InputError, check_memory, counted, reason
from mbclass.media.demux.completeness import Completeness
from mbclass.media.demux.pairing import audio_shift, stored_entries, stored_packets
from mbclass.media.demux.seeking import INDEXED, seek_before
from mbclass.media.io.opening import InputFile
from mbclass.media.io.spool import Spool
from mbclass.media.pyav import Descriptions, Packet, StreamCounter, fraction, stream_of

# Only broadcast formats need these, and start-up is much of a short job.
if TYPE_CHECKING:
    from mbclass.media.audio_formats import AacTimer
    from mbclass.media.demux.splicing import Routed

_MAX_FAILURES_IN_A_ROW = 100
_BATCH_BYTES = 1 << 20
_INTERLEAVING, _LONGEST_SUBTITLE = 3, 120  # seconds before a range from which audio, and subtitles, are read
# Audio may be stored after its pictures: commonly by seconds, and in fragmented MP4 by a whole fragment.
_USUAL_AUDIO_LAG, _LONGEST_AUDIO_LAG, _AUDIO_LAG_BYTES = 5, 120, 64 << 20


class Beginning(NamedTuple):
    time: Fraction
    """On the input's clock."""
    frames: int
    """How many frames of video came before."""


def timing_field(video: VideoStream) -> Literal["pts", "dts"]:
    """Which of a decoded frame's timestamps tells its time."""
    # AVI stores no display times, and FFmpeg's guesses are wrong: out of order with B-frames, else a frame late.
    return "dts" if video.container.format.name == "avi" and video.codec_context.has_b_frames else "pts"


class Demuxer:
    def __init__(self, file: InputFile, video: VideoStream, kept: tuple[str, ...]) -> None:
        """The packets of the `kept` types of stream are set aside."""
        self._file, self._video = file, video
        streams = file.container.streams
        self.spools = {s.index: Spool() for s in (*streams.audio, *streams.subtitles) if s.type in kept}
        self.streams: dict[int, Stream] = {stream.index: stream for stream in streams}
        """By the numbers that `spools` uses. Both grow as late streams are met."""
        self.beginnings: dict[int, Beginning] = {}
        """Of the other streams, if the input is open-ended."""
        self.open_ended = file.is_open_ended
        """Whether streams may yet begin, or change their format."""
        self.unwanted_before: Fraction | None = None
        """Audio and subtitles that end before this time, on the input's clock, are not kept."""
        self.shifts = defaultdict[int, Fraction](Fraction)
        """By number: seconds to add to a stream's timestamps to put it on the video's clock."""
        self.timed_by = timing_field(video)
        self._shown_as_stored = file.format == "avi" and self.timed_by == "pts"
        self.batch = 1
        """How many packets are read in one go, which is cheaper than one between two pictures."""
        self.stopped = False
        self.finished = False
        self.failure: str | None = None
        self._ahead: deque[Packet] = deque()
        self._bytes_ahead = 0
        self.completeness = Completeness(file, video)
        self._kept = kept
        self._timers: dict[int, AacTimer] = {}
        self._descriptions = defaultdict[int, Descriptions](Descriptions)
        self._counter = StreamCounter(file.container)
        self._reopener = self._splicer = None
        self.successors: set[int] = set()
        """The streams that went on in the place of another, so far."""
        if self.open_ended:
            from mbclass.media.demux.reopening import Reopener
            from mbclass.media.demux.splicing import Splicer

            others = kept or self.completeness.needs_every_stream
            self._reopener = Reopener(file, ("video", "audio", "subtitle", "data") if others else ("video",))
            self._splicer = Splicer(self._reopener, video, self.completeness.see)
            self.successors = self._splicer.successors
        elif not self.completeness.needs_every_stream:
            for stream in streams:
                if stream.index != video.index and stream.index not in self.spools:
                    stream.discard = Discard.all
        self._packets = self._read()

    def __iter__(self) -> Iterator[Packet]:
        # Not `yield from`, which would close the shared generator along with this one.
        while True:
            if not self._ahead:
                self._read_ahead(self.batch, _BATCH_BYTES)
                if not self._ahead:
                    return
            self._bytes_ahead -= self._ahead[0].size
            yield self._ahead.popleft()

    def preview(self, count: int, size: int) -> list[Packet]:
        """The next packets, up to a count or a size in bytes. Iteration still yields them."""
        self._read_ahead(count, self._bytes_ahead + size)
        return list(self._ahead)

    def pair_audio(self, preview: Callable[[], list[Packet]]) -> Fraction:
        """Put the only audio stream on the clock of the pictures that it is stored among. Returns the shift."""
        numbers = [number for number in self.spools if self.streams[number].type == "audio"]
        if len(numbers) != 1:
            return Fraction(0)
        video, audio = self._video, self.streams[number := numbers[0]]
        if self._file.format == "mov":  # an edit list may delay audio on purpose, wherever it is stored
            length = float((video.duration or 0) * fraction(video.time_base))
            shift = audio_shift(stored_entries(video), stored_entries(audio), length)
        else:
            shift = audio_shift(stored_packets(preview(), video), stored_packets(self.first_packets(number), audio))
        self.shifts[number] = shift
        return shift

    def fetch_audio(self, rate: Fraction) -> None:
        """Read ahead until each audio stream has caught up with the video that has been yielded."""
        self._read_ahead(math.ceil(_USUAL_AUDIO_LAG * rate), _AUDIO_LAG_BYTES)
        if not self._ahead or (following := self._ahead[0]).pts is None:
            return
        time = following.pts * fraction(following.time_base)
        audio = [(n, fraction(self.streams[n].time_base)) for n in self.spools if self.streams[n].type == "audio"]
        for seconds in range(_USUAL_AUDIO_LAG + 1, _LONGEST_AUDIO_LAG + 1):
            if all(self.completeness.reached(n) * unit + self.shifts[n] >= time for n, unit in audio):
                return
            self._read_ahead(math.ceil(seconds * rate), _AUDIO_LAG_BYTES)

    def _read_ahead(self, count: int, size: int) -> None:
        """Until so many packets or bytes wait."""
        while len(self._ahead) < count and self._bytes_ahead < size:
            if (packet := next(self._packets, None)) is None:
                return
            self._ahead.append(packet)
            self._bytes_ahead += packet.size

    def leap_towards(self, timestamp: int) -> bool:
        """Go on from a keyframe before a video timestamp, if the file has an index. Returns whether it did.

        That empties the decoder, and with few keyframes it leads back to packets that have been read.
        """
        subtitled = any(self.streams[number].type == "subtitle" for number in self.spools)
        margin = round((_LONGEST_SUBTITLE if subtitled else _INTERLEAVING) / (fraction(self._video.time_base) or 1))
        reached = self.completeness.reached(self._video.index)
        if self._file.format not in INDEXED or self._file.is_pipe or self.finished or timestamp - margin <= reached:
            return False
        if any(self.shifts.values()):  # a seek would take the audio to the same timestamp
            return False
        for packet in self._ahead:
            self._drop(packet)
        for number, spool in self.spools.items():
            for packet in iter(spool.take, None):
                self._descriptions[number].drop(packet)
        try:
            seek_before(self._file, self._video, timestamp, margin, self._drop)
        except av.FFmpegError as error:
            raise InputError(f"cannot seek in {self._file.name}: {reason(error)}") from error
        self._ahead.clear()
        self._bytes_ahead = 0
        self.completeness.leap()
        return True

    def read_others_until(self, time: Fraction, margin: int = 5) -> None:
        """Go on, without decoding, to collect audio and subtitles that are stored later than their pictures."""
        unit = fraction(self._video.time_base) or 1
        comes_last = self._file.format == "mov" and any(self.shifts.values())  # FFmpeg reads it in order of time
        for packet in self._packets if self.spools else ():
            if not comes_last and (packet.pts is None or not time - margin <= packet.pts * unit <= time + margin):
                return

    def first_packets(self, number: int) -> list[Packet]:
        """Some of those that have been read and are yet to be taken from a stream's spool."""
        return self.spools[number].peek() or (self._splicer.held(number) if self._splicer else [])

    def is_late(self, number: int) -> bool:
        return number not in range(len(self._file.container.streams))

    def is_stray(self, number: int) -> bool:
        return self._splicer is not None and self.is_late(number) and self._splicer.is_stray(number)

    def runs_beside(self, video: Stream) -> bool:
        """Whether another video stream is there from the start. Of one that begins later, FFmpeg knows no size."""
        if not self.open_ended:
            return True
        known = video.container is self._file.container and cast(VideoStream, video).codec_context
        return bool(known and known.width) and video.index not in self.successors

    def losses(self, shift: Fraction) -> Iterator[str]:
        """Once the wanted frames are read: what was missing. `shift` takes the input's clock to that of the frames."""
        if holes := self.completeness.holes(self.finished):
            yield f"the input is damaged: frames are missing in {counted(holes, 'place')}"
        for elementary, packet, _ in self._splicer.left_out if self._splicer else ():
            if not self.runs_beside(elementary.stream):
                time = float((packet.pts or 0) * fraction(packet.time_base) + shift)
                yield f"a further video stream begins at {time:.2f} s, beside the one that is used; it is not read"
        # Asking the counter would lift the timeout of a read that was left behind.
        if self._reopener.gave_up if self._reopener else not self._file.is_busy and self._counter.has_grown():
            yield "a stream that begins part-way through the input could not be read; video or audio may be missing"

    def close(self) -> None:
        self._packets.close()
        self._ahead.clear()
        for spool in self.spools.values():
            spool.close()
        if self._reopener is not None:
            self._reopener.close()

    def _routed(self) -> Iterator["Routed"]:
        if self._splicer is not None:
            yield from self._splicer.packets()
            return
        see = self.completeness.see
        for packet in self._file.packets():
            if packet.size:
                number = packet.stream_index
                if self._shown_as_stored and number == self._video.index:
                    packet.pts = packet.dts
                see(number, packet, packet.pos)
                yield number, packet

    def _admit(self, number: int, packet: Packet, frames: int) -> None:
        """Take note of a late stream, or of a better description of one that was silent at first."""
        from mbclass.media.audio_formats import AacTimer, is_self_describing

        self.streams[number] = stream = stream_of(packet)
        timestamp = (stream.start_time or 0) if packet.pts is None else packet.pts
        self.beginnings[number] = Beginning(timestamp * fraction(packet.time_base), frames)
        if stream.type in self._kept:
            self.spools.setdefault(number, Spool())
            if is_self_describing(stream):
                self._timers[number] = AacTimer(stream)

    def _read(self) -> Generator[Packet, None, None]:
        video_index, failures = self._video.index, 0
        while failures < _MAX_FAILURES_IN_A_ROW:
            try:
                for number, packet in self._routed():
                    if self.stopped:
                        return
                    failures = 0
                    if number == video_index:
                        yield self._descriptions[number].keep(packet)
                        continue
                    if self._splicer and number not in self.beginnings:
                        self._admit(number, packet, self._splicer.frames_before[number])
                    if number in self._timers:
                        self._timers[number].correct(packet)
                    if number in self.spools and self._is_wanted(number, packet):
                        self.spools[number].put(self._descriptions[number].keep(packet))
                    else:
                        self._descriptions[number].drop(packet)
                break
            except (av.FFmpegError, OSError) as error:
                check_memory()
                failures += 1
                self.failure = self.failure or reason(error)
        self.finished = not self.stopped

    def _drop(self, packet: Packet) -> None:
        self._descriptions[packet.stream_index].drop(packet)

    def _is_wanted(self, number: int, packet: Packet) -> bool:
        if self.unwanted_before is None or packet.pts is None:
            return True
        ends = (packet.pts + (packet.duration or 0)) * fraction(packet.time_base)
        return ends + self.shifts[number] >= self.unwanted_before
