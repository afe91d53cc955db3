from threading import Event

import pytest

from bitisp.io.overlap import read_ahead, write_behind


def test_reading_keeps_one_item_ahead_and_raises_in_turn():
    second = Event()

    def items():
        yield 0
        second.set()
        yield 1
        raise ValueError

    ahead = read_ahead(items())
    assert next(ahead) == 0 and second.wait(30)
    assert next(ahead) == 1
    with pytest.raises(ValueError):
        next(ahead)


def test_writing_goes_on_behind_and_its_last_error_is_raised():
    returned, written = Event(), []

    def write(item):
        written.append(returned.wait(30) / item)

    with pytest.raises(ZeroDivisionError), write_behind(write) as hand_over:
        hand_over(1)
        returned.set()
        hand_over(0)
    assert written == [1]
