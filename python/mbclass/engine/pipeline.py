"""One analysis, and the encodes that it feeds. It takes pictures and knows nothing of files."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from mbclass.engine.analysing import Analyser, batch_size
from mbclass.engine.basis import SCOUT, basis_for
from mbclass.engine.encoding import Encoding
from mbclass.engine.following import Following
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.errors import Notices, UsageError
from mbclass.labels import Labels
from mbclass.model.application import Application
from mbclass.model.events import Event
from mbclass.model.frame import Frame, Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.settings import Analysis, Coding, is_labelling, own_detector, parse_x264_options, plugins_of

Encoded = tuple[int, Frame]
"""A frame with the number of its rendition."""


class Rendition(NamedTuple):
    coding: Coding
    controller: object = None


class Pipeline:
    """The labels describe the first rendition. They are made before x264, or under "paper" after it:

    pictures -> scout and labeller -> each rendition's controller and x264 -> frames
    pictures -> (scout) -> each rendition's controller and x264 -> the first one's labeller -> frames
    """

    def __init__(
        self,
        info: VideoInfo,
        renditions: Sequence[Rendition],
        analysis: Analysis | None,
        *,
        on_event: OnEvent | None = None,
        records_unread: bool = False,
        notices: Notices | None = None,
    ) -> None:
        """With `records_unread`, the hook fills only what the labels need, which is nothing if they are the scout's."""
        coding = renditions[0].coding
        basis = basis_for(coding, analysis)
        labelled = analysis if analysis and is_labelling(analysis) else None
        ahead, behind = (None, labelled) if basis.is_the_stream else (labelled, None)
        self._notices = notices = notices or Notices()
        self._shot_keyframes = [rendition.coding.shot_keyframes and bool(ahead) for rendition in renditions]
        self.encodings: list[Encoding] = []
        self._scout: Analyser | None = None
        self._following: Following | None = None
        with ExitStack() as opened:
            for own_coding, controller in renditions:
                unread, followed = records_unread and controller is None, None if self.encodings else behind
                records = None if unread and labelled and not followed else analysis
                complete = not (unread and followed and _only_ours_read(followed))
                encoding = Encoding(
                    info, own_coding, records, controller, notices, keep_pictures=bool(followed), complete=complete
                )
                self.encodings.append(opened.enter_context(closing(encoding)))
                encoding.copies_motion = not records_unread
                if encoding.steering:
                    encoding.steering.start(encoding.x264.effective, notices)

            first = self.encodings[0]
            steerings = [encoding.steering for encoding in self.encodings if encoding.steering]
            hold = max((steering.lookahead for steering in steerings), default=0)
            scouting = replace(coding, threads=1)  # x264 has the other cores
            self._findings = None
            if ahead:
                self._scout = opened.enter_context(closing(Analyser(info, basis, scouting, ahead, on_event, hold)))
                self._findings = findings = self._scout.labeller.findings
                first.on_coded = lambda seen: findings.note_coded(seen.coded)
            elif any(steering.needs_scout for steering in steerings):
                relay = _Relay()
                scout = Analyser(info, SCOUT, scouting, _shots_only(analysis), relay.events.append, hold)
                self._scout = opened.enter_context(closing(scout))
            if behind:
                if first.x264.effective["b_frames"]:
                    raise UsageError("the paper's rules need every frame predicted from the one before: no B-frames")
                misses_cuts = "shots" in behind.detect and not own_detector(behind)
                if self._scout and own_detector(behind):  # it sees each frame once, and a controller needs it first
                    behind = replace(behind, shot_method=relay)
                # Each full-size frame drives the labeller out of the cache, so it takes batches unless someone waits.
                size = batch_size(info) if records_unread and not first.steering else 1
                following = Following(
                    Labeller(info, basis, behind, on_event), size, not records_unread, misses_cuts, notices
                )
                self._following = opened.enter_context(closing(following))
                self._findings, first.on_coded = following.labeller.findings, following.push
            for encoding in self.encodings:
                encoding.pass_on_warnings()
            self.close = opened.pop_all().close
        self._settings = basis.settings(coding, labelled) if labelled else {}
        if options := parse_x264_options(coding.x264):
            self._settings["x264"] = options
        if first.steering:
            self._settings["controller"] = first.steering.name

    def push(self, picture: Picture) -> Iterator[Encoded]:
        """Each rendition's frames come out in coding order, as this and `flush` are iterated."""
        if self._scout:
            yield from self._code(self._scout.push(picture))
        else:
            for number, encoding in enumerate(self.encodings):
                yield from zip(repeat(number), encoding.push(picture))

    def flush(self) -> Iterator[Encoded]:
        yield from self._code(self._scout.flush() if self._scout else ())
        for number, encoding in enumerate(self.encodings):
            yield from zip(repeat(number), encoding.flush())
        if self._following:
            self._following.flush()

    def labels(self) -> Labels | None:
        """What is known so far; None when no application is on."""
        return None if self._findings is None else self._findings.labels(self._settings, self._notices.messages)

    def _code(self, scouted: Iterable[Observed]) -> Iterator[Encoded]:
        for seen in scouted:
            assert self._scout is not None
            for number, encoding in enumerate(self.encodings):
                keyframe = self._shot_keyframes[number] and seen.shot_start == seen.index
                yield from zip(repeat(number), encoding.push_scouted(seen, self._scout.labeller.waiting(), keyframe))


class _Relay(Application):
    """Repeats what was found ahead of the encode."""

    def __init__(self) -> None:
        self.events: list[Event] = []

    def push(self, frame: Observed) -> list[Event]:
        return [self.events.pop(0) for _ in range(len(self.events))]


def _only_ours_read(analysis: Analysis) -> bool:
    return analysis.classifier is None and not plugins_of(analysis)


def _shots_only(analysis: Analysis | None) -> Analysis:
    """For a scout that serves a controller alone."""
    wanted = analysis or Analysis(detect=())
    return replace(wanted, detect=[name for name in wanted.detect if name == "shots"], applications=())
