"""How near class-aware lands to its bitrate on awkward input and settings.

python -m benchmarks.control.accuracy [--development]
"""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import mbclass
from benchmarks.control.clips import make_parser

# The clip, the seconds of it to use, and the settings.
Case = tuple[str, float | None, dict[str, Any]]
DEVELOPMENT: list[Case] = [
    ("classic/waterfall_cif.mp4", None, {"bitrate": 150, "threads": 4}),  # a periodic keyframe just before the end
    ("classic/bowing_cif.mp4", 8, {"bitrate": 60, "threads": 16}),
    ("classic/husky_cif.mp4", 8, {"bitrate": 4000, "preset": "paper", "threads": 8}),
    ("classic/carphone_qcif.mp4", 8, {"bitrate": 30, "preset": "slow", "threads": 2}),
    ("edited/tos_opening.h264", 20, {"bitrate": 300, "preset": "fast", "threads": 4}),  # of unknown length
    ("edited/bbb_trailer.webm", 12, {"bitrate": 400, "preset": "veryfast", "threads": 8}),
    ("edited/bbb_opening.mp4", 8, {"bitrate": 500, "preset": "ultrafast", "threads": 4}),  # fades in from black
    ("single/static_people.mp4", 10, {"bitrate": 100, "threads": 12}),  # 10 frames a second
    ("single/whip_pans_422.mp4", 8, {"bitrate": 1000, "preset": "veryfast", "threads": 4}),
    ("single/dark_bokeh_720p.mp4", 8, {"bitrate": 600, "preset": "veryfast", "threads": 4}),
    ("classic/crew_4cif.mp4", 8, {"bitrate": 1500, "preset": "superfast", "threads": 4}),  # 60 frames a second
    ("edited/bikes.mp4", 9.6, {"bitrate": 253, "threads": 8}),
]
VARIABLE_RATE = "variable.mkv"
HELD_OUT: list[Case] = [
    ("classic/highway_cif.mp4", 8, {"bitrate": 200, "threads": 12}),
    ("classic/silent_cif.mp4", None, {"bitrate": 80, "threads": 4}),
    ("classic/harbour_4cif.mp4", 8, {"bitrate": 2000, "preset": "superfast", "threads": 4}),
    ("single/chaplin_bw.mp4", None, {"bitrate": 300, "preset": "fast", "threads": 8}),
    ("single/static_carpark.mp4", 10, {"bitrate": 200, "threads": 4}),
    ("single/static_bottles.mp4", 9, {"bitrate": 100, "preset": "veryfast", "threads": 8}),
    ("single/shaky_cone.m4v", 8, {"bitrate": 700, "preset": "paper", "threads": 4}),
    ("single/map_422.mp4", 8, {"bitrate": 500, "preset": "veryfast", "threads": 2}),
    ("single/cockatoo_720p_444.mp4", 8, {"bitrate": 1000, "preset": "veryfast", "threads": 4}),
    (VARIABLE_RATE, None, {"bitrate": 200, "threads": 4}),
]


def make_variable_rate(source: Path, path: Path) -> None:
    """Every other two seconds keep only a third of their frames."""
    dropping = ["-vf", "select='lt(mod(t,4),2)+not(mod(n,3))'", "-fps_mode", "vfr", "-c:v", "ffv1"]
    subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-i", source, *dropping, path], check=True)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--development", action="store_true", help="use the cases that were tuned on")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        make_variable_rate(arguments.footage / "classic" / "soccer_cif.mp4", Path(folder, VARIABLE_RATE))
        for name, seconds, settings in DEVELOPMENT if arguments.development else HELD_OUT:
            source = Path(folder if name == VARIABLE_RATE else arguments.footage, name)
            options = mbclass.InputOptions(end=seconds)
            labels = mbclass.encode(
                source, Path(folder, "out.mkv"), controller="class-aware", input_options=options, **settings
            )
            assert labels and labels.bits and labels.video.duration
            error = sum(labels.bits) / labels.video.duration / 1000 / settings["bitrate"] - 1
            print(f"{error:+7.2%}  {name}, {labels.video.duration:.1f} s, {settings}", flush=True)


if __name__ == "__main__":
    main()
