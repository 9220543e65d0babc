"""The `monatl` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command installs its own handler, but only in place of the system's.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["monatl", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
