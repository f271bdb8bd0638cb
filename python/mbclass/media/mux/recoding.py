"""Decodes audio and codes it again in one format, with every sample at its own time."""

from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction

import av
from av.audio.codeccontext import AudioCodecContext

from mbclass.errors import check_memory
from mbclass.media.mux.channels import Routing
from mbclass.media.pyav import Packet, fraction, resampler

_LOOK_AHEAD = 8  # frames that must agree before a small step in the timestamps counts as more than jitter
_STEP, _JITTER, _HOLE = 0.004, 0.0025, 0.1  # seconds


class Recoder:
    """Players run samples together, so holes are filled and overlaps cut for what follows to stay in sync."""

    def __init__(
        self,
        encoder: AudioCodecContext,
        on_mixdown: Callable[[float, int], None],
        start: int | None = None,
        routing: Routing | None = None,
    ) -> None:
        """`start` is the sample at which to begin; by default, wherever the audio does.

        `on_mixdown` gets the time and the number of channels of audio that has more of them than the encoder.
        The `routing` is for audio with as many channels as it expects. Any other is mixed to the encoder's layout.
        """
        self._routing = routing
        self._interleaver: av.AudioResampler | None = None
        self._encoder, self._rate, self._on_mixdown = encoder, encoder.rate, on_mixdown
        assert encoder.format is not None
        self._format = encoder.format
        self.errors = 0
        self._decoder: AudioCodecContext | None = None
        self._unit = Fraction(1)
        self._kind: tuple[str, str, int] | None = None
        self._resampler: av.AudioResampler | None = None
        self._ahead: deque[tuple[av.AudioFrame, float | None]] = deque()
        self._latest = 0.0  # the time of the last packet
        self._time = None if start is None else start / self._rate  # where the next decoded sample goes
        self._position = start or 0  # where the next resampled one goes
        self._lateness: float | None = None  # of the last frame's PTS; None where the next one must be met exactly

    def push(self, packet: Packet, decoder: AudioCodecContext) -> Iterator[Packet]:
        if decoder is not self._decoder:
            yield from self._finish_decoder()
            self._decoder = decoder
        self._unit = fraction(packet.time_base)
        self._latest = float((packet.pts or 0) * self._unit)
        self._decode(packet)
        while len(self._ahead) > _LOOK_AHEAD:
            yield from self._place()

    def flush(self) -> Iterator[Packet]:
        yield from self._finish_decoder()
        if self._time is not None:
            yield from self._resample(None)
            yield from self._encoder.encode(None)

    def _finish_decoder(self) -> Iterator[Packet]:
        self._decode(None)
        while self._ahead:
            yield from self._place()
        if self._decoder is not None:
            self._decoder.flush_buffers()  # the next part of the source may use it again
        self._decoder = self._lateness = None

    def _decode(self, packet: "Packet | None") -> None:
        try:
            frames = self._decoder.decode(packet) if self._decoder else []
        except av.FFmpegError:
            check_memory()
            self.errors += 1
            return
        # Only a frame's own timestamp allows for the samples that the decoder has held back or left out.
        timestamps = [frame.pts for frame in frames]
        for at, (frame, pts) in enumerate(zip(frames, timestamps, strict=True)):
            self._ahead.append((frame, None if pts is None or pts in timestamps[:at] else float(pts * self._unit)))

    def _place(self) -> Iterator[Packet]:
        frame, due = self._ahead[0]
        if self._time is None:
            self._time = next(self._timestamps_less_samples(), self._latest)
            self._position = round(self._time * self._rate)
        lateness = 0 if due is None else due - self._time
        is_real = due is not None and self._is_real(lateness)
        self._ahead.popleft()
        if is_real and lateness < -_STEP:
            self._lateness = None
            return
        if is_real and lateness > 0:
            yield from self._fill(round(lateness * self._rate))
            self._time += round(lateness * self._rate) / self._rate
        if due is not None:
            self._lateness = 0 if is_real else lateness
        kind = (frame.format.name, frame.layout.name, frame.sample_rate)
        if kind != self._kind:
            yield from self._resample(None)
            self._kind = kind
            self._resampler = resampler(self._format, self._encoder.layout, self._rate)
            self._interleaver = None
            if self._routing and self._routing.inputs == frame.layout.nb_channels:
                self._interleaver = resampler(av.AudioFormat("flt"), frame.layout, frame.sample_rate)
            elif frame.layout.nb_channels > self._encoder.channels:
                self._on_mixdown(self._time, frame.layout.nb_channels)
        self._time += frame.samples / frame.sample_rate
        frame.pts = None
        routing, interleaver = self._routing, self._interleaver
        for routed in map(routing.apply, interleaver.resample(frame)) if routing and interleaver else [frame]:
            yield from self._resample(routed)

    def _timestamps_less_samples(self) -> Iterator[float]:
        """Where the first waiting frame starts, according to each that has a timestamp."""
        before = 0.0
        for frame, due in self._ahead:
            if due is not None:
                yield due - before
            before += frame.samples / frame.sample_rate

    def _is_real(self, lateness: float) -> bool:
        """Whether the distance of the next frame's timestamp from its place is a hole or an overlap."""
        if self._lateness is None or lateness > _HOLE:
            return True
        if abs(lateness) < _STEP or (abs(lateness - self._lateness) < _STEP and lateness > -_HOLE):
            return False
        starts = list(self._timestamps_less_samples())
        return len(starts) > _LOOK_AHEAD // 2 and max(starts) - min(starts) < _JITTER

    def _fill(self, samples: int) -> Iterator[Packet]:
        if samples:
            yield from self._resample(None)
        for done in range(0, samples, self._rate):
            frame = av.AudioFrame(self._format, self._encoder.layout, min(samples - done, self._rate))
            frame.sample_rate = self._rate
            for plane in frame.planes:
                plane.update(bytes(plane.buffer_size))
            yield from self._encode(frame)

    def _resample(self, frame: av.AudioFrame | None) -> Iterator[Packet]:
        for resampled in self._resampler.resample(frame) if self._resampler else ():
            yield from self._encode(resampled)
        if frame is None:
            self._kind = self._resampler = None

    def _encode(self, frame: av.AudioFrame) -> list[Packet]:
        frame.pts, frame.time_base = self._position, Fraction(1, self._rate)
        self._position += frame.samples
        return self._encoder.encode(frame)
