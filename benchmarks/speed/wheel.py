"""A wheel's CPU time against this environment's build, which should have the same version of x264.

python -m benchmarks.speed.wheel
"""

import platform
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from benchmarks.footage import ROOT
from benchmarks.speed.harness import clip, parse_arguments
from mbclass.benchmarking.timing import as_change, by_name, ratios, together


def main() -> None:
    arguments = parse_arguments(__doc__, ("720p",))
    wheels = sorted((ROOT / "dist").glob("mbclass-*-cp{}{}-*{}.whl".format(*sys.version_info[:2], platform.machine())))
    if not wheels:
        raise SystemExit("dist/ has no wheel for this Python: run make wheels")
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        pythons = {"ordinary": Path(sys.executable), "wheel": Path(folder, "bin", "python")}
        subprocess.run([pythons["wheel"], "-m", "pip", "install", "--quiet", wheels[-1]], check=True)
        jobs = {"analyze": ("analyze",), "encode": ("encode", "-o", "{}.mp4", "--preset", "veryfast")}
        for size in arguments.sizes:
            for name, job in jobs.items():
                source = clip(arguments, size, repeats=4 if name == "analyze" else 1)
                commands = {
                    build: (python, "-m", "mbclass", *(part.format(Path(folder, build)) for part in job), source)
                    for build, python in pythons.items()
                }
                costs = by_name(together(commands, arguments.rounds))
                print(f"{size} {name}: CPU {as_change(ratios(costs['wheel'], costs['ordinary'], 'cpu'))}")


if __name__ == "__main__":
    main()
