"""Finds cells and follows each one: the only place where the radio layers meet. See docs/architecture.md."""

from sdr_pws.receiver.run import receive_live, receive_recording

__all__ = ["receive_live", "receive_recording"]
