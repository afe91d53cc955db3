import numpy as np
import pytest

from bitisp import BitispError, Config, Pipeline
from bitisp_rtl import RegisterMap

SIDES = {"left": 4, "right": 2, "top": 2, "bottom": 3}
FRAME = np.arange(12 * 16 * 3).reshape(12, 16, 3)


def config(*stages, **keys):
    return Config.from_dict({"stages": stages, "crop": SIDES}).updated(keys)


def test_it_gives_the_window():
    model = Pipeline(config("crop"))
    assert np.array_equal(model.process(FRAME), FRAME[2:9, 4:14])
    assert model.output_size(16, 12) == (10, 7)
    assert np.array_equal(Pipeline(config("crop", crop={"bypass": True})).process(FRAME), FRAME)


def test_a_mosaic_keeps_its_pattern():
    first, last = (Pipeline(config(*s)) for s in (("crop", "demosaic"), ("demosaic", "crop")))
    inner = np.s_[2:-2, 2:-2]
    assert np.array_equal(first.process(FRAME[..., 0])[inner], last.process(FRAME[..., 0])[inner])
    with pytest.raises(BitispError, match=r"crop\.top: 1 is odd"):
        config("crop", "demosaic", crop={"top": 1})


def test_what_is_refused():
    with pytest.raises(BitispError, match="leave nothing of a frame of 6x12"):
        Pipeline(config("crop")).process(FRAME[:, :6])
    with pytest.raises(BitispError, match="sharpen needs a frame of at least 2x2, not 1x7"):
        Pipeline(config("crop", "sharpen")).process(FRAME[:, :7])
    with pytest.raises(BitispError, match=r"crop\.right: 2 is no multiple of 4"):
        config("crop", core={"pixels_per_clock": 4})


def test_the_bus_takes_the_same_steps():
    registers = RegisterMap(config("crop", "demosaic", core={"pixels_per_clock": 2}))
    assert [registers[f"crop_{side}"].multiple for side in SIDES] == [2, 2, 2, 1]


def test_it_makes_no_copy(model):
    frame = np.arange(9 * 8 * 3, dtype=np.uint16).reshape(9, 8, 3)
    for laid_out in frame, np.moveaxis(np.moveaxis(frame, -1, 0).copy(), 0, -1), frame[::-1]:
        out = model("crop", left=1, top=2, right=3).process(laid_out)
        assert np.array_equal(out, laid_out[2:, 1:-3]) and np.shares_memory(out, laid_out)
