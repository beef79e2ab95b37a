"""Field tests: where a warning reached, and what handsets would have done. See docs/field.md.

events = sdr_pws.decode("drive.sigmf-meta", location=read_track("drive.gpx"), detail=True)
store_events(events, "drive.db")
coverage = read_coverage("drive.db")
write_report(coverage, "report.html")
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdr_pws.field.coverage import read_coverage
    from sdr_pws.field.files import store_events, write_report
    from sdr_pws.field.results import OVERSHOOT_LIMIT_M, Coverage, Point, WarningCoverage
    from sdr_pws.field.track import Track, read_track

__all__ = [
    "OVERSHOOT_LIMIT_M",
    "Coverage",
    "Point",
    "Track",
    "WarningCoverage",
    "read_coverage",
    "read_track",
    "store_events",
    "write_report",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Loaded on first use: every run takes its position from this package, and few need the rest."""
        from importlib import import_module

        for module in ("track", "files", "results", "coverage") if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
