import threading

from pdsc_explorer.apps.widgets.background import Job
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher


def test_new_work_cancels_the_last_and_waits_for_it():
    job, done = Job(Dispatcher()), []

    def first(cancel: threading.Event):
        done.append(("first was cancelled", cancel.wait(60)))

    job.start(first)
    job.start(lambda cancel: done.append(("second was cancelled", cancel.is_set())))
    job.thread.join(60)
    assert done == [("first was cancelled", True), ("second was cancelled", False)]


def test_an_error_goes_on_the_page(caplog):
    dispatcher = Dispatcher()
    job = Job(dispatcher)
    job.start(lambda cancel: 1 / 0)
    job.thread.join(60)
    assert "unexpected" in dispatcher.notice.text and "ZeroDivisionError" in caplog.text
