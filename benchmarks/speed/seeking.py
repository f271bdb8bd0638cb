"""The last ten seconds of a two-hour film against its first ten."""

import subprocess

from benchmarks.speed.harness import as_factor, clip, ffmpeg, parse_arguments
from mbclass.benchmarking.timing import MBCLASS, by_name, in_turn, ratios

SECONDS = 7200


def main() -> None:
    arguments = parse_arguments(__doc__, ["720p"])
    for size in arguments.sizes:
        for suffix in (".mp4", ".mkv"):
            film = arguments.work / f"two-hours{suffix}"
            looped = ("-stream_loop", "-1", "-i", clip(arguments, size), "-t", str(SECONDS), "-c", "copy", film)
            subprocess.run(ffmpeg(*looped), check=True)
            analyze = (*MBCLASS, "analyze", film)
            commands = {"first": (*analyze, "--end", "10"), "last": (*analyze, "--start", str(SECONDS - 10))}
            costs = by_name(in_turn(commands, arguments.rounds))
            film.unlink()
            print(f"{size} {suffix}: {as_factor(ratios(costs['last'], costs['first'], 'wall'))} times as long")


if __name__ == "__main__":
    main()
