"""Holds the polyak binary. It stands apart so that the command starts without NumPy."""

import os
import signal
import sys


def path() -> str:
    """The binary that POLYAK_BINARY names, or else the one in this package."""
    name = "polyak.exe" if sys.platform == "win32" else "polyak"
    found = os.environ.get("POLYAK_BINARY") or os.path.join(os.path.dirname(__file__), name)
    if not os.path.isfile(found):
        raise FileNotFoundError(f"there is no polyak binary at {found}: install the package "
                                "with pip, or set POLYAK_BINARY")
    return os.path.abspath(found)


def main() -> None:
    command = [path(), *sys.argv[1:]]
    if sys.platform == "win32":
        import subprocess

        signal.signal(signal.SIGINT, lambda *_: None)  # the binary gets it too
        sys.exit(subprocess.call(command))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(command[0], command)
