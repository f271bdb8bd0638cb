"""`mbclass export`."""

import click

from mbclass.errors import encodable, one_line
from mbclass.export import FORMATS


@click.command("export")
@click.argument("labels_path", metavar="LABELS")
@click.option("--format", "format_name", type=click.Choice(FORMATS), required=True, help="What to write.")
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write, or - for standard output.")
@click.option("--video", metavar="IN", help="The video that a timeline leads to.  [default: the one that was labelled]")
def command(labels_path: str, format_name: str, output: str, video: str | None) -> None:
    """Convert labels for editors, encoders and other tools.

    \b
    Formats:
      csv       scene list for `scenedetect load-scenes`
      edl       CMX 3600 edit decision list
      otio      OpenTimelineIO timeline
      fcpxml    Final Cut Pro project
      xmeml     Final Cut Pro 7 XML, which Premiere imports
      qpfile    keyframes for `x264 --qpfile`
      chapters  chapters for `ffmpeg -f ffmetadata`
      av1an     scenes for `av1an --scenes`
      trf       camera motion for FFmpeg's vidstabtransform filter
      frames    table with one row per frame, for pandas or a spreadsheet
      shots     table with one row per shot: its move, and camera and subject motion

    \b
    Examples:
      mbclass export film.json --format edl -o film.edl
      mbclass export film.json --format frames -o frames.csv
      mbclass export film.json --format qpfile -o -
    """
    from mbclass import export
    from mbclass.files.staging import refuse_clashes
    from mbclass.labels import Labels

    labels = Labels.load(labels_path)
    if output == "-":
        text = export.render(labels, format_name, video=video)
        click.echo(encodable(text).encode(), nl=False)  # as in a file, in any locale
        return
    refuse_clashes([labels_path], [output])
    export.write(labels, format_name, output, video=video)
    click.echo(f"Wrote {one_line(output)}")
