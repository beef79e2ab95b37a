"""Times as users give them."""

from datetime import UTC, datetime

from sdr_pws.errors import InputError

# A time outside these years comes from an unset clock or a damaged field.
YEARS = range(1970, 2200)


def parse_time(time: str | datetime | None) -> datetime | None:
    """In UTC, from ISO 8601. A time that names no zone is taken as UTC."""
    if time is None:
        return None
    try:
        instant = time if isinstance(time, datetime) else datetime.fromisoformat(time.strip().upper())
        return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{time!r:.60} is not a time; write it as 2026-05-06 or 2026-05-06T14:00") from None


def parse_start(time: str | None) -> datetime | None:
    start = parse_time(time)
    if start and start.year not in YEARS:
        raise InputError(f"no recording began in the year {start.year}; write the time as 2026-05-06T14:00:05")
    return start


def clock(instant_s: float) -> str:
    """Seconds since 1970, for people."""
    return f"{datetime.fromtimestamp(instant_s, UTC):%Y-%m-%d %H:%M:%S}"
