"""Progress within a stage, and the estimate of the time left."""

import logging
import threading

from lbh_spark.runtime import progress
from lbh_spark.runtime.forecast import Forecast


def forecast_after(*parts):
    forecast = Forecast()
    for part in parts:
        forecast.begin(*part)
    return forecast


def test_the_time_left_follows_the_pace_so_far():
    assert forecast_after(("regions", 0)).describe(30) is None
    assert forecast_after(("regions", 0), ("layout", 60)).describe(90) == "at least 19 min left"
    parts = ("regions", 0), ("layout", 60), ("resolution sweep", 180), ("fit", 660)
    assert forecast_after(*parts).describe(690) == "about 9 min left"


def test_a_part_that_runs_late_lengthens_the_estimate():
    forecast = forecast_after(("regions", 0), ("hierarchy", 60))
    assert forecast.describe(210) == "about 60 s left"
    assert forecast.describe(2100) == "about 10 min left"


def test_a_graph_of_one_region_gets_no_estimate():
    assert forecast_after(("layout", 0), ("hierarchy", 5)).describe(6) is None


def test_a_long_stage_says_in_the_log_what_it_is_doing(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_TICK", 0.001)
    heard = threading.Event()

    def listen(record):
        if vars(record).get("event") == "progress" and "turn" in record.getMessage():
            heard.set()
        return True

    monkeypatch.setattr(progress.log, "filters", [listen])
    with caplog.at_level(logging.INFO, "lbh_spark"), progress.Progress().stage("refine"):
        progress.announce("cover search", "turn 2")
        assert heard.wait(60)
    assert "refine: cover search, turn 2" in caplog.messages
