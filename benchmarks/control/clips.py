"""Which clips the controllers were tuned on, and which they are judged on."""

import argparse
from pathlib import Path

from benchmarks.footage import FOOTAGE

DEVELOPMENT = (
    *(f"classic/{name}_cif.mp4" for name in ("akiyo", "foreman", "football", "mobile", "hall", "coastguard")),
    "edited/bikes.mp4",
    "edited/sintel_trailer.mp4",
    "edited/bbb_trailer.webm",
    "single/shaky_plaza_walker.m4v",
    "genres/doc_foodbank.mp4",
    "genres/howto_matcha.mp4",
)
HELD_OUT = (
    "classic/mother_daughter_cif.mp4",
    "classic/city_cif.mp4",
    "classic/stefan_sif.mp4",
    "classic/container_cif.mp4",
    "classic/soccer_cif.mp4",
    "classic/flower_cif.mp4",
    # These have cuts or fades.
    "edited/nasa_13013.mp4",
    "genres/political_spot.flv",
    "genres/titanic_trailer.mkv",
    "genres/stage_show.mp4",
)


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    return parser
