"""Options that several commands share, and their translation into the library's arguments."""

import re
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from mbclass.media.options import InputOptions
from mbclass.settings import APPLICATIONS, MOTION_MODELS, PRESETS, SCORES, SHOT_METHODS, Analysis, Splitting

Function = TypeVar("Function", bound=Callable[..., Any])
Values = dict[str, Any]


def _together(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _numbers(pattern: str) -> Callable[[click.Context, click.Parameter, str | None], tuple[int, ...] | None]:
    def parse(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...] | None:
        if text is None:
            return None
        if not (match := re.fullmatch(pattern, text)):
            raise click.BadParameter(f"{text!r} is not of the form {option.metavar}")
        return tuple(map(int, match.groups()))

    return parse


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text):
        raise click.BadParameter(f"{text!r} is neither seconds nor [HH:]MM:SS")
    return float(sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":")))))


def _names(context: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    return None if text is None else () if text == "none" else tuple(text.split(","))


class _NameOrFile(click.Choice[str]):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return str(value) if ".py:" in value else super().convert(value, param, ctx)


file_options = _together(
    click.option("--labels", metavar="L.json", help="Write the labels to this file."),
    click.option("--macroblocks", metavar="M.npy", help="Write every macroblock's record to this file."),
)

preset_options = _together(
    click.option(
        "--preset",
        type=click.Choice(PRESETS),
        default="medium",
        metavar="NAME",
        help="'paper' for the paper's encoder and rules, or x264's ultrafast to placebo.  [default: medium]",
    ),
    click.option("--threads", type=int, default=0, metavar="N", help="Threads to use.  [default: every core]"),
)

rate_options = _together(
    click.option("--crf", type=float, metavar="N", help="Constant quality, 0 to 51.  [default: 23]"),
    click.option("--qp", type=int, metavar="N", help="Constant quantiser, 0 to 51.  [default under 'paper': 28]"),
    click.option("--bitrate", type=int, metavar="KBPS", help="Average bitrate in kbit/s."),
    click.option("--x264", metavar="KEY=VALUE:...", help="Further x264 options, including tune and profile."),
)

tags_option = click.option("--no-tags", is_flag=True, help="Leave out all tags, such as the place and time.")

coding_options = _together(
    rate_options,
    click.option("--target-vmaf", type=float, metavar="N", help="Give each shot the CRF at which it has this VMAF."),
    click.option("--retries", type=int, metavar="N", help="How often to code a shot again if it misses.  [default: 1]"),
    click.option("--measure", metavar="LIST", callback=_names, help=f"Score each shot by some of {','.join(SCORES)}."),
    click.option("--no-shot-keyframes", is_flag=True, help="Do not put an IDR frame at the start of every shot."),
    click.option("--no-audio", is_flag=True, help="Leave out the audio."),
    tags_option,
)

controller_option = click.option(
    "--controller",
    metavar="NAME|FILE.py:CLASS",
    help="Let class-aware, class-table, qp-pattern or your own RateController steer. Add arguments as :key=value.",
)

splitting_options = _together(
    click.option("--min-length", type=float, metavar="S", help="Leave out shots shorter than this, in seconds."),
    click.option("--max-length", type=float, metavar="S", help="Divide shots longer than this."),
    click.option("--images", type=int, metavar="N", help="Also write N JPEG pictures of each clip."),
)

shot_method_option = click.option(
    "--shot-method",
    type=_NameOrFile(SHOT_METHODS),
    metavar="NAME|FILE.py:CLASS",
    help=f"{', '.join(SHOT_METHODS)} or your own Application.  [default: learned; under 'paper', paper]",
)

application_option = click.option(
    "--application",
    "applications",
    multiple=True,
    metavar="FILE.py:CLASS",
    help="Also run your own Application; may be repeated. Add arguments as :key=value.",
)

analysis_options = _together(
    click.option("--detect", metavar="LIST", callback=_names, help=f"Some of {','.join(APPLICATIONS)}; or none."),
    click.option("--sensitivity", type=float, metavar="0..1", help="Higher finds more transitions.  [default: 0.5]"),
    shot_method_option,
    click.option("--min-shot-length", type=float, metavar="S", help="Join shots that are shorter, in seconds."),
    click.option("--shot-model", metavar="FILE", help="Your own model for the svm method."),
    click.option("--motion-model", type=click.Choice(MOTION_MODELS), help="[default: affine]"),
    click.option("--th1", type=int, metavar="COST", help="Class 1 lies below this cost.  [default: 1000]"),
    click.option("--th2", type=int, metavar="QPEL", help="Class 2 lies above this change of vector.  [default: 4]"),
    click.option("--residual", is_flag=True, default=None, help="Fill the records' sum_red."),
    application_option,
)

fast_option = click.option(
    "--fast", is_flag=True, default=None, help="Decode and analyse fewer frames, for nearly the same labels."
)

# Taken only to be refused with a reason, where a video is written.
unwanted_fast_option = click.option("--fast", is_flag=True, default=None, hidden=True)

input_options = _together(
    click.option("--start", metavar="TIME", callback=_seconds, help="Begin here: seconds or [HH:]MM:SS."),
    click.option("--end", metavar="TIME", callback=_seconds, help="Stop before this time."),
    click.option(
        "--crop", metavar="X,Y,W,H", callback=_numbers(r"(\d+),(\d+),(\d+),(\d+)"), help="Keep only this region."
    ),
    click.option("--vf", "filters", metavar="CHAIN", help="FFmpeg's video filters, such as bwdif,scale=-2:720,fps=24."),
    click.option("--sdr", is_flag=True, help="Tone-map HDR to BT.709."),
    click.option("--stream", type=int, metavar="N", help="Which video stream, from 0."),
    click.option("--size", metavar="WxH", callback=_numbers(r"(\d+)[xX](\d+)"), help="The size of raw .yuv input."),
    click.option("--fps", metavar="RATE", help="The rate of raw input, or one to replace the timestamps."),
    click.option("--pixel-format", metavar="NAME", help="The layout of raw input.  [default: yuv420p]"),
    click.option("--timeout", type=float, metavar="S", help="Give up on a silent address.  [default: 10; HLS: 30]"),
)


def _given(kind: type[Any], values: Values) -> Values:
    return {field.name: values[field.name] for field in fields(kind) if values.get(field.name) is not None}


def analysis_of(values: Values) -> Analysis:
    return Analysis(**_given(Analysis, values))


def input_of(values: Values) -> InputOptions:
    return InputOptions(**_given(InputOptions, values))


def splitting_of(values: Values) -> Values:
    return _given(Splitting, values)


def coding_of(values: Values) -> Values:
    """The keywords of `mbclass.encode` that `coding_options` sets."""
    chosen = {name: values[name] for name in ("crf", "qp", "bitrate", "x264")}
    # Left out when unset, so that a batch's earlier results keep their settings.
    chosen |= {name: values[name] for name in ("target_vmaf", "retries", "measure") if values[name] is not None}
    return {**chosen, "shot_keyframes": not values["no_shot_keyframes"]}


def common_of(values: Values) -> Values:
    """The keywords that `mbclass.encode` and `mbclass.analyze` share."""
    chosen = {name: values[name] for name in ("preset", "threads", "labels", "macroblocks")}
    return {**chosen, "input_options": input_of(values), "progress": sys.stderr.isatty()}
