from contextlib import closing
from threading import Barrier, current_thread, main_thread

import pytest

from lbh_spark.runtime.local import LocalEngine


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 3, 200])
def test_results_keep_the_order_of_the_items(threads, count):
    with closing(LocalEngine(threads)) as engine:
        assert engine.map(lambda item: item**2, range(count)) == [item**2 for item in range(count)]


def test_every_thread_takes_work():
    together = Barrier(3, timeout=30)
    with closing(LocalEngine(3)) as engine:
        assert sorted(engine.map(lambda *_: together.wait(), range(3))) == [0, 1, 2]


@pytest.mark.parametrize("on_caller", [True, False])
def test_a_failure_on_any_thread_reaches_the_caller(on_caller):
    together = Barrier(2, timeout=30)

    def work(item):
        together.wait()
        if (current_thread() is main_thread()) == on_caller:
            raise ZeroDivisionError

    with closing(LocalEngine(2)) as engine:
        with pytest.raises(ZeroDivisionError):
            engine.map(work, range(2))
        assert engine.map(abs, [-4, 9]) == [4, 9]


def test_work_may_use_the_engine_itself():
    with closing(LocalEngine(2)) as engine:
        sums = engine.map(lambda item: sum(engine.map(abs, range(item))), range(6))
    assert sums == [0, 0, 1, 3, 6, 10]
