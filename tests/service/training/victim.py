"""The real command, which sends itself a signal just after its first SQL statement that matches a pattern.

python -m tests.service.training.victim SIGKILL "INSERT INTO rankfill_models" retrain --force
"""

import os
import re
import signal
import sys

from sqlalchemy import Engine, event

from service.cli.main import run
from service.registry import blobs

if __name__ == "__main__":
    name, pattern, *arguments = sys.argv[1:]
    pending = [signal.Signals[name]]
    blobs.CHUNK_BYTES = 4096  # so that a small model has a middle to die in

    @event.listens_for(Engine, "after_cursor_execute")
    def strike(connection, cursor, statement, parameters, context, many):
        if pending and re.search(pattern, f"{' '.join(statement.split())} {parameters!r}"):
            os.kill(os.getpid(), pending.pop())

    sys.exit(run(arguments))
