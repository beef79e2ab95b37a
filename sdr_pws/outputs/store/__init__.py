"""The SQLite history. See docs/history.md.

    output = StoreOutput(path_or_none, sensor=..., source=..., live=True)   # an Output; None is `default_path()`
    handset.restore(output.past_alerts())                                   # empty unless live

To store another kind of event, append a migration in schema.py and add its writer to writers.py. To store many
sensors' events, call `Store.start_run` for each and `Store.write`; `event_from_dict` reads their JSON.
"""

from sdr_pws.outputs.store.database import Run, Store, default_path
from sdr_pws.outputs.store.history import Decision, Selection, StoredWarning, read_warnings
from sdr_pws.outputs.store.output import StoreOutput
from sdr_pws.outputs.store.parse import event_from_dict

__all__ = [
    "Decision",
    "Run",
    "Selection",
    "Store",
    "StoreOutput",
    "StoredWarning",
    "default_path",
    "event_from_dict",
    "read_warnings",
]
