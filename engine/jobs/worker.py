"""A background process: it computes each run that its standard input names, and answers.

It ends when its standard input closes, which also happens when its parent is killed.
"""

import contextlib
import ctypes
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path
from queue import SimpleQueue

from ...store import StoreError
from ..device import select_device
from .job import execute

# How long a job may take to stop in good order.
GRACE_SECONDS = 3
_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    """A long LAPACK call holds the interpreter's lock, so no Python code could end it.

    Linux signals the parent's death. The handler is C's alarm(), which takes the signal's number,
    3, as its seconds.
    """
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        libc.signal(signal.SIGQUIT, libc.alarm)
        libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGQUIT))


def main() -> None:
    _die_with_parent()
    folder, done, names = Path(sys.argv[1]), threading.Event(), SimpleQueue[str]()
    # Whatever a library prints must not be taken for an answer.
    answers = os.dup(1)
    os.dup2(2, 1)

    def listen() -> None:
        with open(0, "rb", buffering=0, closefd=False) as orders:
            for line in orders:
                names.put(json.loads(line))
        done.set()
        names.put("")
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    select_device("auto")  # Loads CuPy before the first job needs it.
    while (name := names.get()) and not done.is_set():
        problem = ""
        try:
            execute(folder / name, cancelled=done.is_set)
        except KeyboardInterrupt:  # Signalled itself, as when its whole service is stopped.
            return
        except Exception as error:
            problem = str(error) if isinstance(error, StoreError) else f"It cannot run: {error!r}."
        with contextlib.suppress(BrokenPipeError):
            os.write(answers, f"{json.dumps(problem)}\n".encode())


if __name__ == "__main__":
    main()
