"""`sdr-pws coverage`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sdr_pws.cli import options
from sdr_pws.cli.history import Before, Sensor, Since
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line


def coverage(
    databases: Annotated[
        list[Path] | None, typer.Argument(metavar="[DB]...", help="Histories. Default: the one that listen keeps.")
    ] = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write .html, .geojson, .kml or .csv. Repeatable.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    since: Since = None,
    before: Before = None,
    sensor: Sensor = None,
    message_id: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Report on this identifier only. Repeatable.")
    ] = None,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="This warning was due the whole time, so any absence counts. Repeatable."),
    ] = None,
    profile: options.Profile = None,
    language: options.Language = None,
    opt_in: options.OptIn = None,
    opt_out: options.OptOut = None,
    settings: options.SettingsFile = None,
) -> None:
    """Report where each warning reached, and what handsets would have done.

    The runs and sensors of all the histories are merged. The results are printed, and --out writes them in full.

    Examples:
      sdr-pws coverage drive.db --out report.html
      sdr-pws coverage van.db fleet.db --since 2026-05-06T14:00 --expect 4370 --out points.csv
    """
    from sdr_pws.cli.expect import parse_identifiers
    from sdr_pws.field import words
    from sdr_pws.field.coverage import read_coverage
    from sdr_pws.field.files import check_report_path, write_report
    from sdr_pws.handset import load_settings
    from sdr_pws.outputs.wording import counted

    paths = list(dict.fromkeys(path.expanduser() for path in out or ()))
    for path in paths:
        if any(path.resolve() == database.expanduser().resolve() for database in databases or ()):
            raise InputError(f"{str(path)!r} is a history itself; write to another file")
        check_report_path(path, replace=force)
    result = read_coverage(
        *databases or (),
        since=since,
        before=before,
        sensor=sensor,
        message_ids=parse_identifiers(message_id or (), "--message-id"),
        expect=parse_identifiers(expect or (), "--expect"),
        settings=load_settings(settings, profile=profile, languages=language, opt_in=opt_in, opt_out=opt_out),
    )
    for path in paths:
        write_report(result, path, replace=force)
    runs, cells = counted(len(result.runs), "run"), counted(len(result.cells), "cell")
    print(f"{runs}, {words.seconds(len(result.track))} of listening, {cells}.")
    for warning in result.warnings:
        print(f"\n{words.name(warning)}: {words.headline(warning)}.")
        findings = (("Finding", f"{item.message} Seen on {words.cells(item.cells)}.") for item in warning.findings)
        for label, sentence in (*words.facts(warning), *findings):
            print(f"  {label:<15} {one_line(sentence)}")
    if not result.warnings:
        print(words.without_warnings(result))
    if any(warning.findings for warning in result.warnings):
        print(f"\n{words.FINDINGS_CAUTION}")
    sys.stdout.flush()
    wrote = f"Wrote {', '.join(map(str, paths))}." if paths else "--out report.html writes the report, with its maps."
    print(one_line(wrote), file=sys.stderr)
