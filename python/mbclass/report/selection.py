"""Chooses which frames a report stores, so that its size has a bound."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mbclass.errors import UsageError
from mbclass.labels import Labels
from mbclass.model.events import Discontinuity, Shot, Transition
from mbclass.settings import check_number

MAX_SAMPLES = 300
MAX_THUMBNAILS = 2000

_ENOUGH_DETAIL = 0.25  # of the best picture's


@dataclass(frozen=True)
class Selection:
    samples: set[int]
    """Stored with their classes and vectors."""
    thumbnails: set[int]
    middles: set[int]
    asked: int | None
    """The first frame that the user named."""

    def opening(self, detail: Mapping[int, float]) -> int:
        """What the page shows first: of the samples that show enough, the first that is a shot's middle, if any is."""
        if self.asked is not None:
            return self.asked
        enough = _ENOUGH_DETAIL * max(detail.values())
        showing = [frame for frame in sorted(self.samples) if detail[frame] >= enough]
        # Frame 0 has no classes to show.
        return min(showing, key=lambda frame: (frame not in self.middles, frame == 0))


def select_frames(labels: Labels, wanted: Collection[int]) -> Selection:
    count = labels.video.frames
    for frame in wanted:
        check_number("a frame to store", frame, 0, count - 1, whole=True)
    asked = list(dict.fromkeys(map(int, wanted)))
    if len(asked) > MAX_SAMPLES:
        raise UsageError(f"a report stores at most {MAX_SAMPLES} frames, and {len(asked)} were asked for")

    shots = labels.shots
    middles = [middle(shot) for shot in shots]
    changes = [middle(span) for span in labels.transitions] + [middle(span) for span in labels.discontinuities]
    samples = set(asked)
    # Each kind takes its share of the room that is left, and evenly spaced frames take the rest.
    for candidates, share in ((middles, 0.6), (changes, 0.4), (range(count), 1.0)):
        fresh = sorted({frame for frame in candidates if frame < count} - samples)
        samples.update(_spread(fresh, int(share * (MAX_SAMPLES - len(samples)))))

    longest = sorted(shots, key=lambda shot: shot.start - shot.end)[:MAX_THUMBNAILS]
    return Selection(samples, set(map(middle, longest)), set(middles), asked[0] if asked else None)


def middle(span: Shot | Transition | Discontinuity) -> int:
    return (span.start + span.end) // 2


def _spread(items: Sequence[int], count: int) -> Sequence[int]:
    if len(items) <= count:
        return items
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]
