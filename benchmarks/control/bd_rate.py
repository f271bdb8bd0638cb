"""The built-in controllers on the opening of each clip: python -m benchmarks.control.bd_rate [STUDY...]

Each study's tables and plots go to out/control/STUDY.
"""

import warnings
from statistics import median
from typing import Any

from benchmarks.control.clips import DEVELOPMENT, HELD_OUT, make_parser
from benchmarks.footage import ROOT
from mbclass import InputOptions, MbclassWarning
from mbclass.experiment import run_experiment
from mbclass.experiment.report import summary

BOTH = ["class-aware", "class-aware:lookahead=0"]
IDLE = {"search-less": f"{ROOT}/examples/search_less_on_still_blocks.py:Idle"}
STUDIES: dict[str, dict[str, Any]] = {
    "rate": {
        "controllers": [*BOTH, "class-aware:classes=one", "class-aware:classes=shuffled"],
        "baselines": ["x264-bitrate", "x264-mbtree", "x264-crf-mbtree", "fixed-pattern"],
    },
    "short": {"controllers": BOTH, "baselines": ["x264-bitrate"], "input_options": InputOptions(end=2)},
    "buffer": {"controllers": BOTH, "baselines": ["x264-bitrate"], "buffer": 0.5, "qps": (27, 37)},
    "search": {"controllers": IDLE, "baselines": "search", "mode": "qp", "input_options": InputOptions(end=2)},
}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--development", action="store_true", help="use the clips that were tuned on")
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--jobs", type=int, default=0)
    arguments = parser.parse_args()
    clips = [arguments.footage / name for name in (DEVELOPMENT if arguments.development else HELD_OUT)]
    warnings.simplefilter("ignore", MbclassWarning)  # the report has them
    for study in arguments.studies:
        settings = {"input_options": InputOptions(end=10), "preset": arguments.preset, "jobs": arguments.jobs}
        results = run_experiment(
            clips, output=ROOT / "out" / "control" / study, vmaf=False, **settings | STUDIES[study]
        )
        print(f"# {study}\n\n{summary(results)}\n\nBD-rate by PSNR on {', '.join(results.clips)}")
        for method in results.methods[1:]:
            anchor = "x264-bitrate" if method.endswith("lookahead=0") else "x264-qp"
            rates = [results.compare(method, clip, anchor).bd_rate_psnr for clip in results.clips]
            print(f"{method} against {anchor}:", *("-" if rate is None else f"{rate:+.1f}" for rate in rates))
            if underflows := [r.underflows for r in results.runs if r.method == method and r.underflows is not None]:
                errors = median(run.bitrate_error or 0 for run in results.runs if run.method == method)
                print(f"  {sum(underflows)} underflows in {len(underflows)} encodes; median error {errors:+.1f}%")


if __name__ == "__main__":
    main()
