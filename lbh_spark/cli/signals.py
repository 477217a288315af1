"""Stopping on SIGTERM, as on Ctrl-C."""

import signal
import sys
import threading

# Seconds until the signal is raised again. Python swallows an exception that is raised inside a
# callback from C, and Numba's compiler makes many.
_AGAIN = 0.5


def stop_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, _handle_sigterm)


def ignore_sigterm() -> None:
    """Call this once the stop has arrived, or the work is done."""
    if signal.getsignal(signal.SIGTERM) is _handle_sigterm:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


def _handle_sigterm(*_: object) -> None:
    main = threading.main_thread().ident
    timer = threading.Timer(_AGAIN, signal.pthread_kill, (main, signal.SIGTERM))
    timer.daemon = True
    timer.start()
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    if error is None:  # otherwise the clean-up has begun, and is not to be cut short
        raise KeyboardInterrupt("SIGTERM")
