"""Which real clips may be fitted to or looked at, and which only give scores.

Clips from one repository may share material, so each source is wholly on one side.
"""

import os
from pathlib import Path

from mbclass.labels.truth import Truth, load_truth
from mbclass.model.events import Transition

ROOT = Path(__file__).resolve().parents[1]
CLIPS = ROOT / "benchmarks" / "clips"
FOOTAGE = Path(os.environ.get("MBCLASS_FOOTAGE") or ROOT.parent / "shared" / "footage")
"""As `python -m benchmarks.gather` fills it."""

# By the start of the name. bbb_720p comes from the same film as two of the edited clips.
_HELD_OUT = {
    "classic": ("coastguard", "hall", "highway", "husky", "stefan"),
    "single": ("bbb_720p", "chaplin_bw", "flower_timelapse", "roll_texture", "static_bottles"),
    "edited": ("",),
    "genres": (
        *("news_teaser", "political_spot", "stage_show", "titanic_trailer"),
        *("ad_coffee", "game_cyber", "game_meme", "mograph_brand", "promo_showreel", "short_chop"),
    ),
    "camera": ("davis_", "mclone_"),
    "captions": ("reel_",),
}
_TEXT = (".json", ".tsv")
_BROADCAST = ("anime_", "cartoon_", "concert", "doc_", "film_", "news_", "political_", "soccer_", "stage_", "titanic_")


def clips(footage: Path, *folders: str, held_out: bool) -> list[Path]:
    paths = sorted(path for folder in folders for path in (footage / folder).iterdir() if path.suffix not in _TEXT)
    return [path for path in paths if path.name.startswith(_HELD_OUT[path.parent.name]) == held_out]


def is_online(clip: Path) -> bool:
    """Whether an edited clip was made for the web, and not for broadcast or cinema."""
    return clip.parent.name == "genres" and not clip.name.startswith(_BROADCAST)


def truth_of(clip: Path) -> Truth:
    """The project's labels for a clip, or else those beside it. A clip without any is a single shot."""
    for path in (CLIPS / "truth" / clip.parent.name / f"{clip.stem}.json", clip.with_suffix(".json")):
        if path.exists():
            return load_truth(path)
    return Truth(None, [])


def shots_between(transitions: list[Transition], length: int, margin: int = 0) -> list[range]:
    """`margin` keeps clear of a transition's ends, which labels place only roughly."""
    shots, start = [], 0
    for one in sorted(transitions, key=lambda one: one.start):
        shots.append(range(start, one.start - margin))
        start = max(start, one.end + margin)
    return [*shots, range(start, length)]
