"""The options that `decode` and `listen` share. To add one, add a field here and act on it in `Session._open`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sdr_pws.cli.gps_options import GpsMaxGap, GpsOffset

Rate = Annotated[
    str | None, Option("--rate", metavar="HZ", help="Sample rate, such as 2.4M. Default: worked out for you.")
]
Profile = Annotated[
    str | None,
    Option(metavar="NAME", help="The handset's rules: a name or a TOML file. Default: by the cell's country."),
]
Language = Annotated[
    list[str] | None, Option(metavar="CODE", help="A language that the user reads, such as fr. Repeatable.")
]
OptIn = Annotated[
    list[str] | None,
    Option(metavar="CLASS", help="Turn a class of alert on, such as state_local_test. Repeatable."),
]
OptOut = Annotated[
    list[str] | None, Option(metavar="CLASS", help="Turn a class off, such as severe or amber. Repeatable.")
]
SettingsFile = Annotated[Path | None, Option(metavar="FILE", help="The handset's settings, in TOML.")]


@dataclass(frozen=True, kw_only=True)
class Options:
    """As typed; `Session` checks them."""

    pci: Annotated[list[int] | None, Option(metavar="N", help="Follow only this cell. Repeatable.")] = None

    json: Annotated[bool, Option("--json", help="Print one JSON object for each event.")] = False
    detail: Annotated[bool, Option("--detail", help="With --json, print the frequent events too.")] = False
    status_interval: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Time between status events; 0 for none. Default: 60 live, else none."),
    ] = None

    profile: Profile = None
    language: Language = None
    opt_in: OptIn = None
    opt_out: OptOut = None
    settings: SettingsFile = None
    location: Annotated[
        str | None, Option(metavar="LAT,LON", help="Where the handset is, in degrees, for warnings with an area.")
    ] = None
    gps: Annotated[
        str | None,
        Option(
            metavar="SOURCE",
            help="A moving position: gpsd[://HOST:PORT], a GPX file, or NMEA from a file, a serial "
            "port or tcp://HOST:PORT.",
        ),
    ] = None
    gps_offset: GpsOffset = None
    gps_max_gap: GpsMaxGap = None
    expect: Annotated[
        list[str] | None,
        Option(metavar="ID", help="Exit with status 3 unless a warning with this identifier comes. Repeatable."),
    ] = None

    web: Annotated[bool, Option("--web", help="Show the handset and the receiver on a page at 127.0.0.1.")] = False
    web_port: Annotated[
        int | None,
        Option(metavar="PORT", min=1, max=65535, help="The page's port. Default: 4370, or a free one if it is taken."),
    ] = None

    store: Annotated[Path | None, Option(metavar="DB", help="Keep warnings and coverage in this SQLite file.")] = None
    pcap: Annotated[Path | None, Option(metavar="FILE", help="Write MIB and system information for Wireshark.")] = None
    gsmtap: Annotated[str | None, Option(metavar="HOST:PORT", help="Send the same to Wireshark over UDP.")] = None
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Publish events to mqtt[s]://[USER:PASSWORD@]HOST[:PORT][/PREFIX].")
    ] = None
    sensor: Annotated[
        str | None, Option(metavar="NAME", help="This receiver's name in MQTT and the store. Default: the host's.")
    ] = None
    command: Annotated[
        str | None,
        Option("--exec", metavar="COMMAND", help="Run for each presented alert, with its JSON on standard input."),
    ] = None


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every field of `Options` as an option. It gets them together, as its first parameter."""
    shared = inspect.signature(Options).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        command(Options(**{name: values.pop(name) for name in shared}), **values)

    parameters = [*own, *shared.values()]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered
