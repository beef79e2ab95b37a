"""`sdr-pws devices`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from sdr_pws.safetext import one_line


def devices(as_json: Annotated[bool, typer.Option("--json", help="One JSON object for each driver.")] = False) -> None:
    """List the radios that are attached, and the drivers.

    Example:
      sdr-pws devices
    """
    from sdr_pws.sources.radio import survey

    drivers = survey()
    if as_json:
        for driver in drivers:
            print(json.dumps(asdict(driver)))
        return
    radios = [(one_line(radio.url), one_line(radio.label)) for driver in drivers for radio in driver.radios]
    print("Radios, by the URL that --device takes:" if radios else "No radio is attached.")
    for url, label in radios:
        print(f"  {url:{max(len(url) for url, _ in radios)}}  {label}")
    print("\nDrivers:")
    for driver in drivers:
        print(f"  {driver.scheme:8} {'ready' if driver.usable else 'missing':8} {one_line(driver.status)}")
