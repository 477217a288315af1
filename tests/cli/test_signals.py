import subprocess
import sys

SWALLOWED = """
import ctypes, signal, time
from lbh_spark.cli.signals import stop_on_sigterm

stop_on_sigterm()
try:
    try:
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
        time.sleep(20)
    finally:
        signal.raise_signal(signal.SIGTERM)
        print("cleaned up")
except KeyboardInterrupt:
    print("stopped")
"""


def test_a_sigterm_that_a_callback_swallows_still_stops_the_run_and_spares_its_clean_up():
    done = subprocess.run([sys.executable, "-c", SWALLOWED], capture_output=True, text=True)
    assert "Exception ignored" in done.stderr
    assert done.stdout.split("\n")[:2] == ["cleaned up", "stopped"]
