"""CPU time of the shot detector alone, for each frame: python -m benchmarks.shots.speed CLIP"""

import time
from itertools import islice

import click

from mbclass.media.source import open_source
from mbclass.records.scout import Scout
from mbclass.shots.learned import LearnedDetector


@click.command(help=__doc__)
@click.argument("clip", type=click.Path(exists=True))
@click.option("--frames", default=1000, show_default=True)
def main(clip: str, frames: int) -> None:
    seconds = []
    with open_source(clip, threads=1) as source:
        scout, detector = Scout(source.info), LearnedDetector(source.info.rate)
        # Decoding and scouting run between the calls, so the caches are as cold as in real use.
        for picture in islice(source, frames):
            frame = scout.push(picture)
            before = time.thread_time()
            detector.push(frame)
            seconds.append(time.thread_time() - before)
    click.echo(f"{1000 * sum(seconds) / len(seconds):.3f} ms a frame over {len(seconds)} frames")


if __name__ == "__main__":
    main()
