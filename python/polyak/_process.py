"""Run the binary, and make sure that it ends."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import warnings
from contextlib import contextmanager, suppress
from typing import Any, Callable, Iterator, Optional

import polyak_binary

from . import _data

CONVERGED, FAILED, BAD_INPUT, STOPPED_SHORT = 0, 1, 2, 3

# Other users of a machine can see flags.
SECRETS = {"token": "NATS_TOKEN", "password": "NATS_PASSWORD"}
SIGNAL_SECONDS, CHECKPOINT_SECONDS = 0.1, 30


class Run:
    """One process. Its log goes to sys.stderr, where a notebook shows it too."""

    def __init__(self, arguments: list[str], flags: dict[str, Any], progress: bool) -> None:
        secrets = {SECRETS[name]: str(flags[name]) for name in SECRETS if name in flags}
        self.process = subprocess.Popen(
            [polyak_binary.path(), *arguments[:2], *_words(flags), *arguments[2:]],
            env={**os.environ, **secrets},
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert self.process.stdin and self.process.stdout and self.process.stderr
        self.stdin, self.stdout, self.stderr = (
            self.process.stdin, self.process.stdout, self.process.stderr)
        self.message: Optional[str] = None
        self.last_line = ""
        self.notes: list[str] = []  # of predict
        self.reader = threading.Thread(target=self.follow, args=(progress,), daemon=True)

    def follow(self, progress: bool) -> None:
        for raw in self.stderr:
            self.last_line = raw.decode(errors="replace")
            if self.message is not None or self.last_line.startswith("polyak: "):
                self.message = (self.message or "") + self.last_line.removeprefix("polyak: ")
            elif self.last_line.startswith("note: ") and not progress:
                self.notes.append(self.last_line.removeprefix("note: ").strip())
            elif progress:
                with suppress(OSError, ValueError):  # the log must go on being read
                    print(self.last_line, end="", file=sys.stderr, flush=True)

    def wait(self) -> int:
        self.stdout.read()
        status = self.process.wait()
        self.reader.join()
        return status

    def cause(self) -> str:
        ended = f"polyak ended with status {self.process.returncode}: {self.last_line}"
        return (self.message or ended).strip()

    def end(self, patience: float) -> None:
        """With patience, the binary may write its checkpoint first."""
        try:
            if patience and self.process.poll() is None:
                self.process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(SIGNAL_SECONDS)
                with suppress(OSError):
                    self.stdin.close()  # it may be waiting for an operator's answer
                threading.Thread(target=self.stdout.read, daemon=True).start()
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(patience)
        finally:
            self.process.kill()
            self.process.wait()
            if self.reader.is_alive():
                self.reader.join()
            for stream in (self.stdin, self.stdout, self.stderr):
                with suppress(OSError):
                    stream.close()


@contextmanager
def running(arguments: list[str], flags: dict[str, Any], progress: bool,
            kept: bool) -> Iterator[Run]:
    run = Run(arguments, flags, progress)
    try:
        run.reader.start()
        yield run
    finally:
        run.end(CHECKPOINT_SECONDS if kept else 0)


def output_of(arguments: list[str], flags: dict[str, Any], temporary: str,
              reword: Callable[[str], str] = str) -> str:
    """What a command prints. Its user does not know the temporary folder, so that is left out."""
    with running(arguments, flags, progress=False, kept=False) as run:
        output = run.stdout.read().decode()
        status = run.wait()
    if status:
        cause = _data.reword(run.cause(), temporary, arguments[-1])
        raise (ValueError if status == BAD_INPUT else RuntimeError)(reword(cause))
    for note in run.notes:
        warnings.warn(_data.reword(note, temporary, arguments[-1]), _data.DataWarning, stacklevel=4)
    return output.replace(temporary + os.sep, "")


def _words(flags: dict[str, Any]) -> Iterator[str]:
    for name, value in flags.items():
        if name in SECRETS:
            continue
        for item in value if isinstance(value, (list, tuple)) else [value]:
            item = item.item() if hasattr(item, "item") else item
            if isinstance(item, bool):
                item = ("no", "yes")[item] if name == "header" else str(item).lower()
            elif isinstance(item, float) and item.is_integer() and abs(item) < 2**63:
                item = int(item)
            yield f"--{name.rstrip('_').replace('_', '-')}={item}"
