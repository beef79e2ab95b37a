"""Every stage from samples to text, as arrays and as plots. See docs/inspect.md.

stages = sdr_pws.inspect("capture.sigmf-meta")
plot(stages, "grid")
write_page(stages, "page.html")
"""

from sdr_pws.inspection.copies import decode_block
from sdr_pws.inspection.fields import Field, block_fields, mib_fields, warning_fields
from sdr_pws.inspection.figures import PLOTS, plot
from sdr_pws.inspection.page import write_page
from sdr_pws.inspection.stages import (
    LABELS,
    Channel,
    Copy,
    Grid,
    Inspection,
    Spectrogram,
    Spectrum,
    Synchronisation,
    Window,
)

__all__ = [
    "LABELS",
    "PLOTS",
    "Channel",
    "Copy",
    "Field",
    "Grid",
    "Inspection",
    "Spectrogram",
    "Spectrum",
    "Synchronisation",
    "Window",
    "block_fields",
    "decode_block",
    "mib_fields",
    "plot",
    "warning_fields",
    "write_page",
]
