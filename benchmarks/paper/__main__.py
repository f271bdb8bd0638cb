"""Regenerates the paper's tables and figures. The rival methods' results are cached; our default's never are."""

from benchmarks.paper.common import Places
from benchmarks.paper.figures import figures
from benchmarks.paper.motion_tables import tables_3_and_4
from benchmarks.paper.shot_tables import shipped_svm, table_1, table_2

PARTS = {"table-1": table_1, "table-2": table_2, "motion": tables_3_and_4, "figures": figures, "svm": shipped_svm}


def main() -> None:
    parser = Places.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](Places.of(arguments))


if __name__ == "__main__":
    main()
