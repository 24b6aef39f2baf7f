import threading

import pytest

from bayeshull._utils.progress import side_by_side, silent


def test_results_keep_the_order_of_the_jobs():
    assert side_by_side([lambda progress, number=number: number for number in range(5)], silent) == list(range(5))


def test_an_error_stops_the_other_job_at_its_next_report():
    running, reports = threading.Event(), []

    def long(progress):
        while len(reports) < 5000:
            running.set()
            reports.append(progress("long", 0.5))
            threading.Event().wait(0.002)

    def failing(progress):
        running.wait()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        side_by_side([long, failing], silent)
    assert len(reports) < 5000
