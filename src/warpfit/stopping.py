"""Ending a command at once on Ctrl-C or SIGTERM.

An exception from a signal handler is lost if it is raised in a callback of the compiler, and it
waits for as long as a kernel runs. So a thread of its own tidies up and ends the process.
"""

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

_duties: list[Callable[[], object]] = []
uninterrupted = threading.Lock()  # a command is not stopped while this is held


@contextlib.contextmanager
def if_stopped(duty: Callable[[], object]) -> Iterator[None]:
    """Within this, the duty is done before a signal ends the command."""
    _duties.append(duty)
    try:
        yield
    finally:
        _duties.remove(duty)


def stop_on_signals() -> None:
    """From now on, end with the status 128 plus the signal's number. This is for commands only."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno())
    for kind in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(kind) is not signal.SIG_IGN:
            signal.signal(kind, lambda *_: None)

    def watch() -> None:
        with reader, writer:
            number = reader.recv(1)[0]
            uninterrupted.acquire()
            for duty in tuple(_duties):
                with contextlib.suppress(OSError):
                    duty()
            os._exit(128 + number)

    threading.Thread(target=watch, daemon=True).start()
