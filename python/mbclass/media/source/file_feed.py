"""The frames of a file or pipe, with their times."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, pairwise

import av
from av.format import Flags

from mbclass.errors import InputError, Notices, counted
from mbclass.media.decode.decoding import DecodeOptions, Decoder
from mbclass.media.demux.demuxing import Demuxer
from mbclass.media.demux.margins import stated_margins
from mbclass.media.demux.origin import Origin
from mbclass.media.demux.timecodes import Timecodes
from mbclass.media.filter.matte import with_alpha
from mbclass.media.io.opening import InputFile, is_still
from mbclass.media.options import InputOptions, parse_rate
from mbclass.media.pyav import Packet, fraction
from mbclass.media.source.clock import Clock, measure_clock, plausible
from mbclass.media.source.feed import Feed
from mbclass.media.source.timestamps import Timeline
from mbclass.model.rates import nominal_of_constant
from mbclass.threads import batches

LONGEST_GAP = 10  # seconds; in a broadcast format a longer gap is a jump of the clock

_FALLBACK_RATE = Fraction(25)  # what FFmpeg and x264 assume
_EVENLY_TIMED = ("rawvideo", "yuv4mpegpipe")
_MAX_REORDERING = 17
_PREVIEW_PACKETS, _PIPE_PREVIEW_PACKETS, _PREVIEW_BYTES, _LARGEST_PREVIEW_BYTES = 1000, 48, 4 << 20, 64 << 20
_SPOT_CHECKS = 500
_UNNOTICED_DRIFT, _RAGGED_END, _LONGEST_FILM = 0.045, 0.25, 36_000  # seconds
_PACKET_BATCH, _FRAME_BATCH = 32, 4


class FileFeed(Feed):
    def __init__(
        self,
        file: InputFile,
        options: InputOptions,
        threads: int,
        decoding: DecodeOptions,
        keep_others: bool,
        notices: Notices,
    ) -> None:
        self.file, self.name = file, file.name
        self.is_live, self.is_stream = not file.is_on_disk, file.is_pipe
        self.no_audio, self.no_tags = options.no_audio, options.no_tags
        self._damaged_at_stop: int | None = None
        # Reading past the end of a range could warn of damage that is no concern.
        self._batches = file.is_on_disk and options.end is None
        self.video = video = file.video_stream(options.stream)
        self.unit = fraction(video.time_base) or Fraction(1, 90_000)
        self.timecodes = Timecodes(file, video)
        kept = ("subtitle",) if options.no_audio else ("audio", "subtitle")
        self.demuxer = Demuxer(file, video, kept if keep_others else ())
        self._decoder = Decoder(video, threads, self.name, decoding)
        self.clock_may_jump = Flags.ts_discont in Flags(file.container.format.flags)
        self.retimed = options.fps is not None
        self._field: Fraction | None = None  # in seconds; set where frames are timed by the fields that they fill
        self.clock = Clock.counting(parse_rate(options.fps)) if options.fps else self._find_clock(notices)
        self._own_clock = self._measured_clock() if options.fps and self.demuxer.spools else None
        gap = float(LONGEST_GAP / self.clock.time_base) if self.clock_may_jump else math.inf
        self.timeline = Timeline(self.clock.period, max(gap, float(4 * self.clock.period)))
        self.pixel_aspect = fraction(video.sample_aspect_ratio) or Fraction(1)
        self.states_aspect = bool(video.sample_aspect_ratio)
        self.margins = stated_margins(video)
        self.seconds = self._expected_seconds()
        self._first_timestamp = 0
        self._leapt = False
        first_packets = self.demuxer.preview(_MAX_REORDERING, _PREVIEW_BYTES) if file.format == "mov" else []
        lowest = min((packet.pts for packet in first_packets if packet.pts is not None), default=None)
        self.origin = Origin.of(file, video, lowest, self.clock_may_jump)
        own_rate = next(iter(self._stated_rates()), self.clock.rate) if self.retimed else self.clock.rate
        self.pace = self.clock.rate / own_rate
        """Seconds of the recording in one second of `clock`."""
        self.timecode = self.timecodes.first(nominal_of_constant(own_rate) if self.retimed else self.clock.nominal)

        videos = [stream.index for stream in file.container.streams.video if not is_still(stream)]
        others = (file.container.streams[index] for index in videos if index != video.index)
        if any(map(self.demuxer.runs_beside, others)) and options.stream is None:
            notices.warn(
                f"there are {len(videos)} video streams; stream {videos.index(video.index)} is used "
                "(the stream option chooses another)"
            )
        if self.demuxer.spools and self.demuxer.pair_audio(self._preview):
            notices.warn(
                "the audio is on another clock than the video, and is played with the pictures stored beside it"
            )
        if options.crop is None and not any(self.margins):
            self._decoder.shrink(self._preview)

    @property
    def shrunk(self) -> int:
        return self._decoder.shrunk

    def frames(self, start: int) -> Iterator[tuple[av.VideoFrame, int]]:
        timed = self._timed(with_alpha(self._decoded(), self.file, self.video), self.demuxer.timed_by)
        first = next(timed, None)
        if first is None:
            hint = "; check its size and pixel format" if self.file.format == "rawvideo" else ""
            if self.file.format == "mov" and self.file.is_pipe:
                hint = "; an MP4 file can be piped only if its index comes first, so give its path"
            hint = f"; {self.file.silence}" if self.file.silence else hint
            raise InputError(f"cannot read {self.name}: no frame of its video can be decoded{hint}")
        self._first_timestamp = first[0].pts or 0
        if start > 0 and self.clock.scale and not self.timeline.repaired and self.demuxer.timed_by == "pts":
            self.timeline.skipped_until = start
            self._decoder.skip_to = (start - self.timeline.shifts[0]) // self.clock.scale
            if not self.clock_may_jump:
                self.demuxer.unwanted_before = self._decoder.skip_to * self.unit - 1
                if self.demuxer.leap_towards(self._decoder.skip_to):
                    self._decoder.longest_leap, self._leapt = math.inf, True
        tick = first[1]
        yield first
        del first
        while tick < start and (entry := next(timed, None)):
            if (tick := entry[1]) < start:
                self._decoder.damaged = 0  # damage outside the range is no concern
            yield entry
            del entry
        self._decoder.has_begun = True
        if self._batches:
            self.demuxer.batch = _PACKET_BATCH
            timed = chain.from_iterable(batches(timed, _FRAME_BATCH))
        yield from timed

    def shifts(self) -> list[Fraction]:
        """Seconds to add to the input's clock to get times from the first frame, for each continuous stretch."""
        if not self.clock.scale:
            return [-self._first_timestamp * self.unit]
        return [shift * self.clock.time_base for shift in self.timeline.shifts]

    def drifts_from_audio(self) -> bool:
        """Whether a rate that was given moves the pictures away from the audio and subtitles that are kept."""
        others = [self.demuxer.streams[number] for number in self.demuxer.spools]
        if not (self.retimed and others and self._own_clock and self._own_clock.scale):
            return False
        own, seconds = self._own_clock, self._stated_seconds()
        drift = float(own.rate / self.clock.rate - 1) * (seconds or _LONGEST_FILM)
        if abs(drift) <= _UNNOTICED_DRIFT and not own.variable:
            return False
        # The rate may be the very one that brings wrongly timed pictures back to their audio.
        leads = [float(s.duration * fraction(s.time_base)) - seconds for s in others if s.duration and seconds]
        return own.variable or not leads or any(abs(lead - drift) > min(abs(drift) / 2, _RAGGED_END) for lead in leads)

    def first_frame_offset(self) -> Fraction:
        """Seconds from the container's start to the input's first frame, once that has been read."""
        start = self.origin.start
        return Fraction(0) if start is None else max(-self.shifts()[0] - start, Fraction(0))

    def final_duration(self, frame: av.VideoFrame, tick: int) -> Fraction:
        video = self.video
        if self._field:
            return self._fields(frame, self._field) * self._field / self.clock.time_base
        is_whole = self.demuxer.finished and not self.demuxer.completeness.shortfall(1 / self.clock.rate)
        if self.file.format == "mov" and is_whole and self.clock.scale and video.duration:
            # MP4 gives durations in coding order, so with B-frames the last frame may carry another's.
            rest = ((video.start_time or 0) + video.duration) * self.clock.scale + self.timeline.shifts[-1] - tick
            if rest > 0 and video.codec_context.has_b_frames and (self.clock.variable or self.clock.is_held(rest)):
                return Fraction(rest)
        return super().final_duration(frame, tick)

    def finish(self, end: Fraction, notices: Notices) -> None:
        if self.demuxer.timed_by == "pts":  # the frames flushed from a decoder never have a dts
            super().finish(end, notices)
        demuxer, damaged = self.demuxer, self._decoder.damaged
        if self.file.silence:
            notices.warn(f"the input ends here, since {self.file.silence}")
        if self._damaged_at_stop is not None:  # that may have been within a frame
            damaged = self._damaged_at_stop
        elif demuxer.finished and (shortfall := demuxer.completeness.shortfall(1 / self.clock.rate)):
            notices.warn(f"the input is truncated: {shortfall}")
        elif demuxer.failure:
            notices.warn(f"the input is damaged: part of it could not be read ({demuxer.failure})")
        shift, start = self.shifts()[-1], self.timeline.skipped_until * self.clock.time_base
        for loss in (*demuxer.losses(shift), *self._decoder.losses(shift, start or -shift)):
            notices.warn(loss)
        if damaged and self.file.format == "rawvideo":
            notices.warn("the input is truncated, or its size or pixel format is wrong: its last frame is incomplete")
        elif damaged:
            notices.warn(
                f"the input is damaged or truncated: {counted(damaged, 'decoding error')}; "
                "frames may be missing or patched up"
            )
        demuxer.read_others_until(end * self.clock.time_base - self.shifts()[-1])
        self.file.check()

    def stop(self) -> None:
        if self._damaged_at_stop is None:
            self._damaged_at_stop = self._decoder.damaged
        self.demuxer.stopped = not self.is_stream
        self.file.stop()

    def close(self) -> None:
        self._decoder.close()
        self.demuxer.close()
        self.file.close()

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """Without the frames that come a second time after a seek."""
        latest = -math.inf
        for frame in self._decoder.frames(self.demuxer):
            if not (self._leapt and frame.pts is not None and frame.pts <= latest):
                latest = latest if self._leapt else max(latest, frame.pts or 0)
                yield frame

    def _timed(self, frames: Iterable[av.VideoFrame], timed_by: str = "pts") -> Iterator[tuple[av.VideoFrame, int]]:
        return self._timed_by_fields(frames, self._field) if self._field else super()._timed(frames, timed_by)

    def _timed_by_fields(self, frames: Iterable[av.VideoFrame], field: Fraction) -> Iterator[tuple[av.VideoFrame, int]]:
        """Pulldown that begins after the preview meets a clock of whole frames, which rounds it but does not drift."""
        fields, fields_a_tick = 0, int(self.clock.time_base / field)
        for frame in frames:
            yield frame, fields // fields_a_tick
            fields += self._fields(frame, field)

    def _fields(self, picture: "av.VideoFrame | Packet", field: Fraction) -> int:
        """FFmpeg's parsers turn pulldown flags into durations. A frame coded as two fields has only the first's."""
        return max(2, round((picture.duration or 0) * self.unit / field))

    def _find_clock(self, notices: Notices) -> Clock:
        video = self.video
        coded_rate, average_rate = fraction(video.codec_context.framerate), fraction(video.average_rate)
        if self.file.format in _EVENLY_TIMED:
            stated = plausible([average_rate])
        elif self.file.format == "m4v":  # its headers give the ticks in a second, and the rate only if they choose to
            stated = plausible([fraction(video.guessed_rate), coded_rate])
        elif Flags.no_timestamps in Flags(self.file.container.format.flags):
            if stated := plausible([coded_rate]):
                self._field = field = 1 / (2 * coded_rate)
                fields = [self._fields(packet, field) for packet in self._preview()]
                if max(fields, default=2) > 2:
                    return Clock.of_pulldown(coded_rate, fields)
        else:
            if (clock := self._measured_clock()) is not None:
                return clock
            stated = self._stated_rates()
            if len(self._preview_timestamps()) > 1:
                stated = plausible([coded_rate, average_rate])
                rate = stated[0] if stated else _FALLBACK_RATE
                notices.warn(f"the timestamps are unusable; frames are timed at {rate} a second (fps sets another)")
                return Clock.counting(rate)
            lengths = [packet.duration for packet in self.demuxer.preview(1, 1)]
            stated = plausible(1 / (length * self.unit) for length in lengths if length) or stated
        if not stated:
            notices.warn(f"the input states no frame rate; {_FALLBACK_RATE} a second is assumed (fps sets another)")
        return Clock.counting(stated[0] if stated else _FALLBACK_RATE)

    def _stated_rates(self) -> list[Fraction]:
        video = self.video
        return plausible(map(fraction, (video.guessed_rate, video.average_rate, video.codec_context.framerate)))

    def _measured_clock(self) -> Clock | None:
        timestamps, stated = self._preview_timestamps(), self._stated_rates()
        interlaced = self.video.codec_context.field_order > 1
        measure = partial(measure_clock, unit=self.unit, stated=stated, fields=interlaced)
        clock = measure(timestamps, spot_checks=(spots := self._spot_checks()))
        if clock and clock.variable:
            # Packets that give no picture, or give it late, can make an even video's start look uneven.
            doubtful = min(_MAX_REORDERING, len(timestamps) // 2)
            later = measure(timestamps[doubtful:], spot_checks=spots)
            if later and not later.variable and self._begins_evenly(later, timestamps[doubtful]):
                return later
        if clock and clock.rate < 1 and any(rate > 1 for rate in stated):
            return replace(clock, variable=True)  # its frames are held, and only happen to be held alike
        return clock

    def _begins_evenly(self, clock: Clock, until: int | None) -> bool:
        """Whether the frames up to a timestamp keep to a clock, in a trial of decoding them."""
        timestamps: list[int] = []
        with closing(Decoder(self.video, 1, self.name, DecodeOptions(loop_filter=False))) as trial:
            for frame in trial.frames(self._preview()):
                if (timestamp := getattr(frame, self.demuxer.timed_by)) is not None:
                    timestamps.append(timestamp)
                    if timestamp >= (until or 0):
                        break
        found = measure_clock(timestamps, self.unit, [clock.rate])
        return len(timestamps) == 1 or (found is not None and not found.variable and found.rate == clock.rate)

    def _preview(self) -> list[Packet]:
        self.demuxer.preview(_PIPE_PREVIEW_PACKETS if self.file.is_pipe else _PREVIEW_PACKETS, _PREVIEW_BYTES)
        return self.demuxer.preview(_PIPE_PREVIEW_PACKETS, _LARGEST_PREVIEW_BYTES)

    def _preview_timestamps(self) -> list[int | None]:
        """The first timestamps in display order, as far as that can be told without decoding."""
        preview = self._preview()
        packets = [packet for packet in preview if not packet.is_discard]
        if self.demuxer.timed_by == "dts" or any(packet.pts is None for packet in packets):
            decode_timestamps = [packet.dts for packet in packets]
            return decode_timestamps if any(decode_timestamps) else [packet.pts for packet in packets]
        timestamps = [p.pts for p in _from_first_picture(preview) if p.pts is not None and not p.is_discard]
        if not self.video.codec_context.has_b_frames:
            return list(timestamps)
        # Reordering moves a timestamp back by a few frames at most; more than that is a restart of the clock.
        ordered = sorted(set(timestamps))
        step = sorted(after - before for before, after in pairwise(ordered))[len(ordered) // 2 - 1 :][:1] or [0]
        back = _MAX_REORDERING * step[0]
        gap = LONGEST_GAP / self.unit if self.clock_may_jump else math.inf
        jump = next((at + 1 for at, (a, b) in enumerate(pairwise(timestamps)) if not -back <= b - a <= gap), None)
        whole = self.demuxer.finished and jump is None
        timestamps = sorted(timestamps[:jump])
        return list(
            timestamps if whole else timestamps[: max(len(timestamps) - _MAX_REORDERING, len(timestamps) // 2, 2)]
        )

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
        video = self.video
        if video.frames and (self.retimed or not video.duration):
            return float(video.frames / self.clock.rate)
        if self.file.format == "rawvideo":
            return float(video.duration / self.clock.rate) if video.duration else None
        return self._stated_seconds()

    def _stated_seconds(self) -> float | None:
        video, whole = self.video, self.file.container.duration
        if video.duration:
            return float(video.duration * self.unit)
        return whole / av.time_base - float((video.start_time or 0) * self.unit) if whole else None


def _from_first_picture(packets: list[Packet]) -> list[Packet]:
    """A stream that was cut anywhere starts with packets that give no picture, and with holes in their timestamps."""
    key = next((at for at, packet in enumerate(packets) if packet.is_keyframe), len(packets))
    if len(packets) - key < min(len(packets) // 4, _MAX_REORDERING) + 2:
        # Too little would be left. The holes reach no further than frames are reordered.
        key = min(_MAX_REORDERING, len(packets) // 2) if key else 0
    # A frame that is stored after the cut may be shown before one that was left out.
    passed = [packet.pts for packet in packets[: key + 1] if packet.pts is not None]
    first = max(passed[-_MAX_REORDERING:], default=None)
    near, far = packets[key : key + _MAX_REORDERING], packets[key + _MAX_REORDERING :]
    kept = [packet for packet in near if first is None or packet.pts is None or packet.pts >= first] + far
    return kept if len(kept) > 1 else packets
