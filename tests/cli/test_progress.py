import sys

import pytest

from bitisp_cli import progress


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_frame_meter_shows_the_count_and_rate(monkeypatch, capsys, is_terminal):
    now = [100.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.FrameMeter(20) as meter:
        meter.start()
        for _ in range(12):
            now[0] += 0.5
            meter.advance()
    out, err = capsys.readouterr()
    assert not out and "frame 10 of 20, 2.0 frames a second" in err
    assert ("frame 3 of 20" in err) == is_terminal
