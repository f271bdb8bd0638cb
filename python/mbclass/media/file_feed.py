"""The frames of a file or pipe, with their times."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import av
from av.format import Flags

from mbclass.errors import InputError
from mbclass.media.clock import Clock, measure_clock, plausible
from mbclass.media.decoding import Decoder
from mbclass.media.demuxing import Demuxer
from mbclass.media.feed import Feed
from mbclass.media.notices import Notices, counted
from mbclass.media.opening import InputFile, is_still
from mbclass.media.options import InputOptions, parse_rate
from mbclass.media.pyav import fraction
from mbclass.media.timestamps import Timeline

LONGEST_GAP = 10  # seconds; in a broadcast format a longer gap is a jump of the clock

_FALLBACK_RATE = Fraction(25)  # what FFmpeg and x264 assume
_EVENLY_TIMED = ("rawvideo", "yuv4mpegpipe")
_MAX_REORDERING = 17
_PREVIEW_PACKETS, _PIPE_PREVIEW_PACKETS, _PREVIEW_BYTES, _LARGEST_PREVIEW_BYTES = 1000, 48, 4 << 20, 64 << 20
_SPOT_CHECKS = 500


class FileFeed(Feed):
    decoder_type = Decoder

    def __init__(self, file: InputFile, options: InputOptions, threads: int, keep_others: bool, notices: Notices):
        self.file, self.name = file, file.name
        self.video = video = file.video_stream(options.stream)
        self.unit = fraction(video.time_base) or Fraction(1, 90_000)
        self.demuxer = Demuxer(file, video, keep_others)
        self._decoder = self.decoder_type(video, threads, file.name)
        self.clock_may_jump = Flags.ts_discont in Flags(file.container.format.flags)
        # AVI stores no display times, and FFmpeg's guesses are in the wrong order where there are B-frames.
        self._stamp = "dts" if file.format == "avi" and video.codec_context.has_b_frames else "pts"
        self.retimed = options.fps is not None
        self.clock = Clock.counting(parse_rate(options.fps)) if options.fps else self._find_clock(notices)
        gap = float(LONGEST_GAP / self.clock.time_base) if self.clock_may_jump else math.inf
        self.timeline = Timeline(self.clock.period, max(gap, float(4 * self.clock.period)))
        self.pixel_aspect = fraction(video.sample_aspect_ratio) or Fraction(1)
        self.seconds = self._expected_seconds()
        self._first_stamp = 0

        videos = [stream.index for stream in file.container.streams.video if not is_still(stream)]
        if len(videos) > 1 and options.stream is None:
            notices.warn(
                f"there are {len(videos)} video streams; stream {videos.index(video.index)} is used "
                "(the stream option chooses another)"
            )

    def frames(self, start: int) -> Iterator[tuple[av.VideoFrame, int]]:
        timed = self._timed(self._decoder.frames(self.demuxer), self._stamp)
        first = next(timed, None)
        if first is None:
            hint = "; check its size and pixel format" if self.file.format == "rawvideo" else ""
            if self.file.format == "mov" and self.file.is_pipe:
                hint = "; an MP4 file can be piped only if its index comes first, so give its path"
            raise InputError(f"cannot read {self.name}: no frame of its video can be decoded{hint}")
        self._first_stamp = first[0].pts or 0
        if start > 0 and self.clock.scale and not self.timeline.repaired and self._stamp == "pts":
            self.timeline.skipped_until = start
            self._decoder.skip_to = (start - self.timeline.shifts[0]) // self.clock.scale
            if not self.clock_may_jump:
                self.demuxer.unwanted_before = self._decoder.skip_to * self.unit - 1
        yield first
        del first
        for frame, tick in timed:
            if tick < start:
                self._decoder.damaged = 0  # damage outside the range is no concern
            yield frame, tick

    def shifts(self) -> list[Fraction]:
        """Seconds to add to the input's clock to get times from the first frame, for each continuous stretch."""
        if not self.clock.scale:
            return [-self._first_stamp * self.unit]
        return [shift * self.clock.time_base for shift in self.timeline.shifts]

    def final_duration(self, frame: av.VideoFrame, tick: int) -> Fraction:
        video = self.video
        if self.file.format == "mov" and self.clock.variable and video.duration and video.start_time is not None:
            # MP4 gives durations in coding order, so with B-frames the last frame may carry another's.
            rest = (video.start_time + video.duration) * self.clock.scale + self.timeline.shifts[-1] - tick
            if rest > 0 and video.codec_context.has_b_frames:
                return Fraction(rest)
        return super().final_duration(frame, tick)

    def finish(self, end: Fraction, notices: Notices) -> None:
        if self._stamp == "pts":  # the frames flushed from a decoder never have a dts
            super().finish(end, notices)
        demuxer, damaged = self.demuxer, self._decoder.damaged
        if demuxer.finished and (shortfall := demuxer.completeness.shortfall(1 / self.clock.rate)):
            notices.warn(f"the input is truncated: {shortfall}")
        elif demuxer.failure:
            notices.warn(f"the input is damaged: part of it could not be read ({demuxer.failure})")
        if holes := demuxer.completeness.holes:
            notices.warn(f"the input is damaged: frames are missing in {counted(holes, 'place')}")
        if damaged and self.file.format == "rawvideo":
            notices.warn("the input is truncated, or its size or pixel format is wrong: its last frame is incomplete")
        elif damaged:
            notices.warn(
                f"the input is damaged or truncated: {counted(damaged, 'decoding error')}; "
                "frames may be missing or patched up"
            )
        demuxer.read_others_until(end * self.clock.time_base - self.shifts()[-1])

    def stop(self) -> None:
        self.demuxer.stopped = True
        self.file.stop()

    def close(self) -> None:
        for spool in self.demuxer.spools.values():
            spool.close()
        self.file.close()

    def _find_clock(self, notices: Notices) -> Clock:
        video = self.video
        coded_rate, average_rate = fraction(video.codec_context.framerate), fraction(video.average_rate)
        if self.file.format in _EVENLY_TIMED:
            stated = plausible([average_rate])
        elif Flags.no_timestamps in Flags(self.file.container.format.flags):
            stated = plausible([coded_rate])
        else:
            stated = plausible([fraction(video.guessed_rate), average_rate, coded_rate])
            stamps = self._preview_stamps()
            interlaced = video.codec_context.field_order > 1
            clock = measure_clock(stamps, self.unit, stated, fields=interlaced, spot_checks=self._spot_checks())
            if clock is not None:
                return clock
            if len(stamps) > 1:
                stated = plausible([coded_rate, average_rate])
                rate = stated[0] if stated else _FALLBACK_RATE
                notices.warn(f"the timestamps are unusable; frames are timed at {rate} a second (fps sets another)")
                return Clock.counting(rate)
            lengths = [packet.duration for packet in self.demuxer.preview(1, 1)]
            stated = plausible(1 / (length * self.unit) for length in lengths if length) or stated
        if not stated:
            notices.warn(f"the input states no frame rate; {_FALLBACK_RATE} a second is assumed (fps sets another)")
        return Clock.counting(stated[0] if stated else _FALLBACK_RATE)

    def _preview_stamps(self) -> list[int | None]:
        """The first stamps in display order, as far as that can be told without decoding."""
        self.demuxer.preview(_PIPE_PREVIEW_PACKETS if self.file.is_pipe else _PREVIEW_PACKETS, _PREVIEW_BYTES)
        packets = [p for p in self.demuxer.preview(_PIPE_PREVIEW_PACKETS, _LARGEST_PREVIEW_BYTES) if not p.is_discard]
        stamps = [packet.pts for packet in packets if packet.pts is not None]
        if self._stamp == "dts" or len(stamps) < len(packets):
            decode_stamps = [packet.dts for packet in packets]
            return decode_stamps if any(decode_stamps) else [packet.pts for packet in packets]
        if not self.video.codec_context.has_b_frames:
            return list(stamps)
        # Reordering moves a stamp back by a few frames at most; more than that is a restart of the clock.
        ordered = sorted(set(stamps))
        step = sorted(after - before for before, after in pairwise(ordered))[len(ordered) // 2 - 1 :][:1] or [0]
        back = _MAX_REORDERING * step[0]
        gap = LONGEST_GAP / self.unit if self.clock_may_jump else math.inf
        jump = next((at + 1 for at, (a, b) in enumerate(pairwise(stamps)) if not -back <= b - a <= gap), None)
        whole = self.demuxer.finished and jump is None
        stamps = sorted(stamps[:jump])
        return list(stamps if whole else stamps[: max(len(stamps) - _MAX_REORDERING, len(stamps) // 2, 2)])

    def _spot_checks(self) -> list[tuple[int, int]]:
        """MP4 lists every frame up front, which shows a rate that changes only later."""
        entries = self.video.index_entries
        if self.file.format != "mov" or len(entries) < _PIPE_PREVIEW_PACKETS or self.demuxer.finished:
            return []
        last = len(entries) - 1
        positions = sorted(
            {_MAX_REORDERING + (last - _MAX_REORDERING) * n // _SPOT_CHECKS for n in range(_SPOT_CHECKS + 1)}
        )
        return [(position, entries[position].timestamp) for position in positions]

    def _expected_seconds(self) -> float | None:
        video, whole = self.video, self.file.container.duration
        if video.frames and (self.retimed or not video.duration):
            return float(video.frames / self.clock.rate)
        if self.file.format == "rawvideo":
            return float(video.duration / self.clock.rate) if video.duration else None
        if video.duration:
            return float(video.duration * self.unit)
        return whole / av.time_base - float((video.start_time or 0) * self.unit) if whole else None
