from bayeshull.cli.console import logged_progress


def test_the_time_left_is_told_now_and_then_for_the_longest_running_task(capsys):
    """A job that takes 400 s at an even pace has 300 s left after 100, and 40 s after 360."""
    now_s = 0.0
    progress = logged_progress(lambda: now_s)
    for now_s in (0.0, 5.0, 100.0, 105.0, 360.0, 400.0):
        progress("Whole", now_s / 400)
        progress("Part", 0.5)
    assert capsys.readouterr().err.splitlines()[:4] == [
        "Whole",
        "Part",
        "Whole: 25% done, about 5 min left",
        "Whole: 90% done, about 40 s left",
    ]
