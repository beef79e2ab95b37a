"""Receive LTE public warnings with a software-defined radio. See docs/api.md.

for event in sdr_pws.decode("capture.sigmf-meta"): ...
"""

from typing import TYPE_CHECKING, Any

from sdr_pws.errors import InputError

if TYPE_CHECKING:
    from sdr_pws import events
    from sdr_pws.api import decode, inspect, listen

__version__ = "0.1.0"
__all__ = ["InputError", "__version__", "decode", "events", "inspect", "listen"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Loaded on first use, so that importing one part of the package never costs the rest."""
        from importlib import import_module

        if name == "events":
            return import_module("sdr_pws.events")
        if name in __all__:
            return getattr(import_module("sdr_pws.api"), name)
        raise AttributeError(f"module 'sdr_pws' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
