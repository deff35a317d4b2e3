"""Starts `bdts serve`, as the package installs it."""

import contextlib
import subprocess
import sys
import tempfile
import time
import types
import urllib.request


@contextlib.contextmanager
def proxy(upstream, *flags, address="127.0.0.1:0"):
    """Gives its `url` and its `process`. Once it has been stopped, it also has its `log`."""
    command = [
        sys.executable,
        "-m",
        "bdts",
        "serve",
        "--upstream",
        upstream,
        "--listen",
        address.removeprefix("http://"),
    ]
    with (
        tempfile.NamedTemporaryFile("r") as log,
        open(log.name, "a") as stderr,
        subprocess.Popen([*command, *map(str, flags)], stderr=stderr) as process,
    ):
        running = types.SimpleNamespace(process=process, log="")
        try:
            while "\n" not in running.log:
                assert process.poll() is None, log.read()
                time.sleep(0.01)
                running.log += log.read()
            running.url = running.log.split("listening on ")[1].strip()
            yield running
        finally:
            process.terminate()
            process.wait()
            running.log += log.read()


def is_up(url):
    try:
        return urllib.request.urlopen(url).status == 200
    except OSError:
        return False


def wait_until_closed(url):
    while is_up(f"{url}/bdts/health"):
        time.sleep(0.01)
