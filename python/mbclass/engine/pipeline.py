"""One analysis, and the encodes that it feeds. It takes pictures and knows nothing of files."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from mbclass.engine.analysing import Analyser, batch_size
from mbclass.engine.basis import SCOUT, basis_for
from mbclass.engine.encoding import Encoding, steering_for
from mbclass.engine.following import Following
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.engine.measuring import ShotScores
from mbclass.engine.pieces import longest_piece
from mbclass.engine.scaling import Scaling
from mbclass.errors import Notices, UsageError
from mbclass.labels import Labels
from mbclass.model.application import Application
from mbclass.model.events import Event, ShotQuality
from mbclass.model.frame import Frame, Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.settings import Analysis, Coding, as_json_value, is_labelling, own_detector, parse_x264_options, plugins_of

Encoded = tuple[int, Frame]
"""A frame with the number of its rendition."""


class Rendition(NamedTuple):
    coding: Coding
    controller: object = None
    height: int | None = None


class Pipeline:
    """The labels describe the first rendition. They are made before x264, or under "paper" after it:

    pictures -> scout and labeller -> each rendition's scaling, controller and x264 -> frames
    pictures -> (scout) -> each rendition's scaling, controller and x264 -> the first one's labeller -> frames
    """

    def __init__(
        self,
        info: VideoInfo,
        renditions: Sequence[Rendition],
        analysis: Analysis | None,
        *,
        segment: Fraction | None = None,
        on_event: OnEvent | None = None,
        is_live: bool = False,
        forgets: bool = False,
        records_unread: bool = False,
        notices: Notices | None = None,
        clip: str | None = None,
    ) -> None:
        """The first frame at or after every `segment` seconds is an IDR frame.

        If the input `is_live`, batches may delay neither events nor an encode without labels. `Findings` has `forgets`.
        With `records_unread`, the hook fills only what the labels need, which is nothing if they are the scout's.
        `clip` is the input's name, for the controllers.
        """
        coding = renditions[0].coding
        basis = basis_for(coding, analysis)
        labelled = analysis if analysis and is_labelling(analysis) else None
        ahead, behind = (None, labelled) if basis.is_the_stream else (labelled, None)
        prompt = is_live and (on_event is not None or not labelled)
        self._notices = notices = notices or Notices()
        self._shot_keyframes = [rendition.coding.shot_keyframes and bool(ahead) for rendition in renditions]
        self._cell, self._cells_a_tick = 0, segment and info.time_base / segment
        self._scalings = [_scaling(info, rendition.height, notices) for rendition in renditions]
        if behind and self._scalings[0]:
            raise UsageError(
                "the paper's rules label the first output, so it cannot be scaled on its own; use a filter"
            )
        infos = [scaling.info if scaling else info for scaling in self._scalings]
        steerings = [steering_for(*rendition[:2], own) for rendition, own in zip(renditions, infos, strict=True)]
        by_shot = any(steering and steering.takes_shots for steering in steerings)
        keyint = min(map(longest_piece, infos)) if by_shot else None  # for them all, or their keyframes would differ
        self.encodings: list[Encoding] = []
        self._scout: Analyser | None = None
        self._following: Following | None = None
        with ExitStack() as opened:
            for (own_coding, controller, _), own_info, steering in zip(renditions, infos, steerings, strict=True):
                if segment or by_shot or len(renditions) > 1:
                    own_coding = _without_scenecut(own_coding, keyint, insist=len(renditions) > 1)
                unread, followed = records_unread and controller is None, None if self.encodings else behind
                records = None if unread and labelled and not followed else analysis
                complete = not (unread and followed and _only_ours_read(followed))
                encoding = Encoding(
                    own_info, own_coding, records, steering, notices, keep_pictures=bool(followed), complete=complete
                )
                self.encodings.append(opened.enter_context(closing(encoding)))
                encoding.copies_motion = not records_unread
                if steering:
                    steering.start(encoding.x264.effective, own_coding.preset, clip, notices)

            first = self.encodings[0]
            hold = max(steering.lookahead if steering else 0 for steering in steerings)
            scouting = replace(coding, threads=1)  # x264 has the other cores
            self._labeller = None
            if ahead:
                scout = Analyser(info, basis, scouting, ahead, on_event, hold, prompt=prompt, forgets=forgets)
                self._scout = opened.enter_context(closing(scout))
                self._labeller, findings = scout.labeller, scout.labeller.findings
                first.on_coded = lambda seen: findings.note_coded(seen.coded)
            elif any(steering and steering.needs_scout for steering in steerings):
                relay = _Relay()
                shots = _shots_only(analysis)
                scout = Analyser(info, SCOUT, scouting, shots, relay.events.append, hold, prompt=prompt, forgets=True)
                self._scout = opened.enter_context(closing(scout))
            for steering in filter(None, steerings):
                steering.transitions = self._scout.labeller.findings.transitions if self._scout else ()
            if behind:
                if first.x264.effective["b_frames"]:
                    raise UsageError("the paper's rules need every frame predicted from the one before: no B-frames")
                misses_cuts = "shots" in behind.detect and not own_detector(behind)
                if self._scout and own_detector(behind):  # it sees each frame once, and a controller needs it first
                    behind = replace(behind, shot_method=relay)
                # Each full-size frame drives the labeller out of the cache, so it takes batches unless someone waits.
                size = batch_size(info) if records_unread and not (first.steering or prompt) else 1
                labeller = Labeller(info, basis, behind, on_event, forgets=forgets)
                following = Following(labeller, size, not records_unread, misses_cuts, notices)
                self._following = opened.enter_context(closing(following))
                self._labeller, first.on_coded = labeller, following.push
            for encoding in self.encodings:
                encoding.pass_on_warnings()
            self.close = opened.pop_all().close
        self._settings = basis.settings(coding, labelled) if labelled else {}
        if options := parse_x264_options(coding.x264):
            self._settings["x264"] = options
        if coding.target_vmaf is not None:
            self._settings["target_vmaf"] = as_json_value(coding.target_vmaf)
        elif first.steering:
            self._settings["controller"] = first.steering.name
        self._scores = {n: ShotScores(n, infos[n].height) for n, one in enumerate(self.encodings) if one.is_measured}

    def push(self, picture: Picture) -> Iterator[Encoded]:
        """Each rendition's frames come out in coding order, as this and `flush` are iterated."""
        if self._scout:
            yield from self._code(self._scout.push(picture))
        else:
            keyframe = self._starts_segment(picture)
            for number, encoding in enumerate(self.encodings):
                yield from self._noted(number, encoding.push(self._scaled(number, picture), keyframe))

    def flush(self) -> Iterator[Encoded]:
        yield from self._code(self._scout.flush() if self._scout else ())
        for number, encoding in enumerate(self.encodings):
            yield from self._noted(number, encoding.flush())
        if self._following:
            self._following.flush()
        self._settle(math.inf)

    def labels(self) -> Labels | None:
        """What is known so far; None when no application is on."""
        if self._labeller is None:
            return None
        labels = self._labeller.findings.labels(self._settings, self._notices.messages)
        labels.quality = self.quality()
        return labels

    def quality(self) -> list[ShotQuality]:
        """Without labels, the video is one shot."""
        return [shot for scores in self._scores.values() for shot in scores.shots()]

    def time_of(self, frame: int) -> float | None:
        return self._labeller.findings.time_of(frame) if self._labeller else None

    def _noted(self, number: int, frames: Iterable[Frame]) -> Iterator[Encoded]:
        for frame in frames:
            if number in self._scores:
                self._scores[number].add(frame)
                self._settle(self._labeller.settled if self._labeller else math.inf)
            yield number, frame

    def _settle(self, settled: float) -> None:
        for scores in self._scores.values():
            scores.settle(self._labeller.findings.transitions if self._labeller else (), settled)

    def _code(self, scouted: Iterable[Observed]) -> Iterator[Encoded]:
        for seen in scouted:
            assert self._scout is not None and seen.picture is not None
            starts_segment = self._starts_segment(seen.picture)
            for number, encoding in enumerate(self.encodings):
                keyframe = starts_segment or (self._shot_keyframes[number] and seen.shot_start == seen.index)
                picture, following = self._scaled(number, seen.picture), self._scout.labeller.waiting()
                yield from self._noted(number, encoding.push_scouted(picture, seen, following, keyframe))

    def _starts_segment(self, picture: Picture) -> bool:
        if not self._cells_a_tick:
            return False
        before, self._cell = self._cell, int(picture.pts * self._cells_a_tick)
        return self._cell > before

    def _scaled(self, number: int, picture: Picture) -> Picture:
        scaling = self._scalings[number]
        return scaling(picture) if scaling else picture


class _Relay(Application):
    """Repeats what was found ahead of the encode."""

    def __init__(self) -> None:
        self.events: list[Event] = []

    def push(self, frame: Observed) -> list[Event]:
        return [self.events.pop(0) for _ in range(len(self.events))]


def _scaling(info: VideoInfo, height: int | None, notices: Notices) -> Scaling | None:
    if height is None or height == info.height:
        return None
    if height > info.height:
        notices.warn(f"the video has {info.height} rows, so the output of {height} is enlarged and gains no detail")
    return Scaling(info, height)


def _without_scenecut(coding: Coding, keyint: int | None, insist: bool) -> Coding:
    """x264 would find other scene cuts at each size. Its `keyint` only counts frames, and so can stay."""
    options = parse_x264_options(coding.x264)
    if insist and options.get("scenecut", "0") != "0":
        raise UsageError("x264's option 'scenecut' would give each output other keyframes")
    return replace(coding, x264={"scenecut": 0, **({"keyint": keyint} if keyint else {}), **options})


def _only_ours_read(analysis: Analysis) -> bool:
    return analysis.classifier is None and not plugins_of(analysis)


def _shots_only(analysis: Analysis | None) -> Analysis:
    """For a scout that serves a controller alone."""
    wanted = analysis or Analysis(detect=())
    return replace(wanted, detect=[name for name in wanted.detect if name == "shots"], applications=())
