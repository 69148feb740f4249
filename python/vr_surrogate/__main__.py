"""The `pipeline` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command on this process's arguments, and returns its exit code."""
    # Python's own handler of Ctrl-C would wait until the command was over.
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    return _native.command(["pipeline", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
