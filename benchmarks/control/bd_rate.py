"""BD-rate of the built-in controllers on the first ten seconds of each clip.

python -m benchmarks.control.bd_rate [--development] [--preset medium --clips 4]
"""

from benchmarks.control.clips import DEVELOPMENT, HELD_OUT, ROOT, make_parser
from mbclass import InputOptions
from mbclass.experiment import run_experiment
from mbclass.experiment.tables import summary


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--development", action="store_true", help="use the clips that were tuned on")
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--clips", type=int, help="use only the first so many")
    parser.add_argument("--controllers", nargs="+", default=["class-table", "class-aware", "class-aware:lookahead=0"])
    arguments = parser.parse_args()
    names = (DEVELOPMENT if arguments.development else HELD_OUT)[: arguments.clips]
    results = run_experiment(
        [arguments.footage / name for name in names],
        arguments.controllers,
        ROOT / "out" / "control" / arguments.preset,
        preset=arguments.preset,
        input_options=InputOptions(end=10),
    )
    for clip in results.clips:
        print(f"{clip}\n{summary(results, clip)}\n")
    print(f"Mean\n{summary(results)}")


if __name__ == "__main__":
    main()
