"""A page on 127.0.0.1 that shows the handset beside what the receiver hears. See docs/web.md."""

from sdr_pws.outputs.web.page import WebPage

__all__ = ["WebPage"]
