"""The files that one job writes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from mbclass.api.locating import whereabouts_of
from mbclass.errors import UsageError
from mbclass.files.pipes import as_path
from mbclass.files.plugins import files_read_by
from mbclass.files.staging import StrPath, check_path, check_writable, refuse_clashes, staged
from mbclass.labels import Labels, Video
from mbclass.media.io.inputs import VideoInput, files_of, path_of, protect_input
from mbclass.media.options import InputOptions
from mbclass.media.source import Source
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.frame import Frame
from mbclass.records.npy import MacroblockWriter
from mbclass.settings import Analysis, as_json_value

OnFrame = Callable[[Frame], object]


class JobFiles:
    """No output replaces its target until all of them are written."""

    def __init__(
        self,
        staging: ExitStack,
        source: VideoInput,
        options: InputOptions | None,
        analysis: Analysis | None,
        *,
        others: Sequence[StrPath] = (),
        labels: StrPath | None,
        macroblocks: StrPath | None,
    ) -> None:
        """The caller writes the `others`, of which "-" is standard output."""
        if not isinstance(options, InputOptions | None):
            raise UsageError(f"input_options must be an mbclass.InputOptions, not {options!r}")
        self.options = options or InputOptions()
        self._path = None if (path := path_of(source)) == "-" else path
        self._whereabouts = whereabouts_of(self._path)
        for target in (own := [target for target in (labels, macroblocks) if target is not None]):
            check_path("an output", target)
        self._targets = [*map(as_path, others), *own]
        self._source = source
        self._read: list[StrPath] = [*files_read_by(analysis)] if analysis else []
        self.protect([], [])
        if labels is not None:
            check_writable(labels)
        # The labels are saved last, and a callback may have changed the working directory by then.
        self._labels, self._macroblocks = labels and Path(labels).absolute(), macroblocks
        self._scratch = None if macroblocks is None else staging.enter_context(staged(macroblocks))

    def protect(self, also_read: Sequence[StrPath], also_written: Sequence[StrPath]) -> None:
        self._read, self._targets = [*self._read, *also_read], [*self._targets, *also_written]
        protect_input(self._source, self._targets)
        refuse_clashes(self._read, self._targets)

    def keep_clear_of(self, owner: StrPath, owns: Callable[[StrPath], bool]) -> None:
        """For an output that is many files, whose names are not yet known."""
        for path in filter(owns, [*files_of(self._source), *self._read, *self._targets]):
            raise UsageError(f"{str(path)!r} has the name of a part of {str(owner)!r}; choose another name")

    @contextmanager
    def recording(self) -> Iterator[OnFrame]:
        """Yields the function that takes each frame for the macroblock file."""
        if self._macroblocks is None or self._scratch is None:
            yield lambda frame: None
            return
        with MacroblockWriter(self._scratch, self._macroblocks) as records:
            yield records.write

    def finish(self, labels: Labels, source: Source) -> Labels:
        labels.video = replace(_with_clocks(labels.video, source), duration=round(source.duration, 6), path=self._path)
        labels._whereabouts = self._whereabouts
        labels.warnings = [*source.warnings, *labels.warnings]
        if given := {name: as_json_value(value) for name, value in self.options._given().items()}:
            labels.settings["input"] = given
        if self._labels is not None:
            labels.save(self._labels)
        return labels


def _with_clocks(video: Video, source: Source) -> Video:
    """Adds what an export needs to point into the source."""
    video = replace(video, nominal_fps=source.info.nominal_rate, unfiltered=source.unfiltered)
    if source.options.start:
        video = replace(video, start=round(float(source.offset), 6))
    if not isinstance(feed := source.feed, FileFeed):
        return video
    channels = feed.origin.audio_channels
    return replace(
        video,
        timecode=source.timecode(video.nominal_fps or source.info.rate),
        offset=_unless_zero(feed.first_frame_offset()),
        lead_in=_unless_zero(feed.origin.lead_in),
        audio_channels=channels[0] if channels else None,
        audio_tracks=channels if len(channels) > 1 else None,
    )


def _unless_zero(seconds: Fraction) -> float | None:
    # FFmpeg gives a container's start in whole microseconds.
    return round(float(seconds), 6) if seconds > 1e-6 else None
