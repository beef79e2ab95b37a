"""A real gpsd on loopback, fed by gpsfake."""

import os
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress

from tests.sample_events import wait_until
from tests.support import tool


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def gpsfake(sentences, port):
    """Plays the sentences round and round, 20 a second."""
    # A folder with a short name, for its control socket.
    with tempfile.TemporaryDirectory() as folder, tempfile.NamedTemporaryFile("w", dir=folder, suffix=".log") as log:
        log.write(sentences)
        log.flush()
        environment = {**os.environ, "TMPDIR": folder, "GPSD_HOME": os.path.dirname(tool("gpsd"))}  # noqa: PTH120
        command = [tool("gpsfake"), "-q", "-n", "-c", "0.05", "-P", str(port), log.name]
        process = subprocess.Popen(command, env=environment, start_new_session=True, stderr=subprocess.DEVNULL)

        def listening():
            assert process.poll() is None, "gpsfake did not start"
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True
            return False

        try:
            wait_until(listening)
            yield f"gpsd://127.0.0.1:{port}"
        finally:
            os.killpg(process.pid, signal.SIGTERM)  # gpsd then releases its shared memory.
            process.kill()
            process.wait()
