"""The options of `split` that a video may keep from holding."""

from mbclass.errors import Notices, UsageError, counted
from mbclass.media.source import Source
from mbclass.media.source.file_feed import FileFeed
from mbclass.settings import Splitting
from mbclass.splitting.cutter import Cutter
from mbclass.splitting.pieces import fits_whole_frames


def check_source(source: Source, splitting: Splitting) -> None:
    rate, shortest, longest = source.info.rate, splitting.min_length, splitting.max_length
    if shortest and longest and not source.info.variable_rate and not fits_whole_frames(rate, shortest, longest):
        raise UsageError(
            f"at {float(rate):.5g} fps no whole number of frames lasts from min_length ({shortest:g} s) "
            f"to max_length ({longest:g} s); leave more room between them"
        )
    if isinstance(source.feed, FileFeed) and source.feed.drifts_from_audio():
        raise UsageError(
            "fps retimes only the video, so the clips would get other shots' audio and subtitles; "
            "leave it out, or split a copy without them"
        )


def warn_of_lengths(cutter: Cutter, notices: Notices) -> None:
    if cutter.left_over:
        notices.warn(
            f"{cutter.left_over:.2f} s at the ends of shots fit into no clip of the lengths given, and are left out"
        )
    if cutter.overlong:
        notices.warn(f"max_length is exceeded in {counted(cutter.overlong, 'clip')} of a single frame")
