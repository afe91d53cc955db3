import numpy as np
import pytest
from scipy.ndimage import correlate1d

from bitisp import Config, Pipeline, read_frame, write_frame
from bitisp.reference.subsample import subsample

CONFIG = Config.from_dict({"stages": ["subsample"]})


@pytest.mark.parametrize("engine", ["numpy", "fxpmath"])
@pytest.mark.parametrize("width", [1, 2, 7, 16])
def test_it_is_scipys_filter_at_the_even_pixels(engine, width):
    frame = np.random.default_rng(0).integers(0, 1024, (3, width, 3))
    smooth = correlate1d(frame.astype(float), [0.25, 0.5, 0.25], axis=1, mode="mirror")
    due = np.stack([smooth[:, x - x % 2, 1 + x % 2] for x in range(width)], axis=1)
    out = Pipeline(CONFIG, engine=engine).process(frame)
    assert np.array_equal(out, np.dstack([frame[..., 0], np.floor(due + 0.5)]))
    assert np.array_equal(subsample(frame)[..., 1], due)


def test_bypassed_it_only_drops():
    model = Pipeline(CONFIG.updated({"subsample": {"bypass": True}}))
    assert model.process([[[1, 2, 3], [4, 5, 6]]]).tolist() == [[[1, 2], [4, 3]]]


@pytest.mark.parametrize("name", ["a.png", "a.ppm"])
def test_in_a_picture_a_pair_shares_its_chroma(tmp_path, name):
    model = Pipeline(CONFIG)
    with pytest.warns(UserWarning, match="Y, Cb and Cr"):
        write_frame(tmp_path / name, np.array([[[1, 2], [4, 3], [5, 6]]]), model.output)
    assert read_frame(tmp_path / name, model.input).tolist() == [
        [[1, 2, 3], [4, 2, 3], [5, 6, 512]]
    ]


def test_a_dump_of_yuyv_meets_the_models_array(bitisp):
    np.save("in.npy", np.random.default_rng(0).integers(0, 256, (4, 8, 3), np.uint8))
    keys = "--stage", "ycbcr,subsample", "--set", "bits=8"
    assert "4:2:2" in bitisp("run", "in.npy", *keys, "-o", "out.npy").out
    np.load("out.npy").tofile("board.bin")
    assert bitisp("compare", "out.npy", "board.bin", "--raw", "8x4:8:yuyv").status == 0
    assert bitisp("run", "in.npy", *keys, "-o", "folder/").status == 0
