"""`mbclass evaluate`: score a labels file against the truth."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from mbclass.model.events import Transition

if TYPE_CHECKING:
    from mbclass.labels.scoring import Score

_RATES = ("precision", "recall", "f1", "overlap", "miss_rate", "false_alarm_rate", "total_error_rate")


@click.command("evaluate")
@click.argument("labels", metavar="LABELS.json")
@click.argument("truth", metavar="TRUTH.json")
@click.option("--slack", type=click.IntRange(min=0), default=2, show_default=True, help="Frames a match may be off.")
@click.option("--errors", is_flag=True, help="List every miss and false alarm.")
@click.option("--json", "as_json", is_flag=True, help="Print the scores and the errors as JSON.")
def command(labels: str, truth: str, slack: int, errors: bool, as_json: bool) -> None:
    """Score the shot changes in a labels file against the truth.

    TRUTH.json holds {"transitions": [{"kind": "cut", "start": 30, "end": 30}, ...]}, or is another labels file.
    A transition marked "optional": true counts neither way.

    \b
    Examples:
      mbclass evaluate film.json truth.json --errors
      mbclass evaluate film.json truth.json --json
    """
    from mbclass.labels.scoring import evaluate

    score = evaluate(labels, truth, slack=slack)
    if as_json:
        click.echo(json.dumps(_document(score), indent=2))
    else:
        click.echo("\n".join([*_summary(score), *(_errors(score) if errors else ())]))


def _document(score: "Score") -> dict[str, Any]:
    return {
        "format": "mbclass-score",
        "version": 1,
        **{name: getattr(score, name) for name in _RATES},
        "cuts": {"found": score.cuts[0], "exact": score.exact_cuts, "total": score.cuts[1]},
        "gradual": {"found": score.gradual[0], "total": score.gradual[1]},
        "misses": [asdict(transition) for transition in score.misses],
        "false_alarms": [asdict(transition) for transition in score.false_alarms],
    }


def _summary(score: "Score") -> Iterator[str]:
    precision, recall, f1, overlap = (_shown(getattr(score, name), ".3f") for name in _RATES[:4])
    miss, false_alarm, total = (_shown(getattr(score, name), ".2%") for name in _RATES[4:])
    yield f"precision {precision}, recall {recall}, F1 {f1}"
    yield f"cuts: found {score.cuts[0]} of {score.cuts[1]}, {score.exact_cuts} on the exact frame"
    yield f"gradual: found {score.gradual[0]} of {score.gradual[1]}, mean overlap (IoU) {overlap}"
    yield f"false alarms: {len(score.false_alarms)}"
    yield f"per frame: miss {miss}, false alarm {false_alarm}, total error {total}"


def _errors(score: "Score") -> Iterator[str]:
    errors = [("missed", one) for one in score.misses] + [("false", one) for one in score.false_alarms]
    for word, transition in sorted(errors, key=lambda error: error[1].start):
        yield f"{word} {transition.kind} {_place(transition)}"


def _place(transition: Transition) -> str:
    return f"at {transition.end}" if transition.start == transition.end else f"{transition.start}-{transition.end}"


def _shown(value: float | None, style: str) -> str:
    return "n/a" if value is None else format(value, style)
