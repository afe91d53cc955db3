import cv2
import numpy as np
import pytest
from skimage.data import astronaut, coffee

from bitisp import BitispError, Config, Pipeline
from bitisp.reference.scale import scale
from bitisp_rtl import RegisterMap, export

DEPTHS = 8, 10, 12, 14, 16


def sizes(width, height, count):
    """The ends of the range, whole ratios, and random ones."""
    least = -(-width // 8), -(-height // 8)
    drawn = np.random.default_rng(width).integers(least, (width, height), (count, 2)).tolist()
    whole = [(width // n, height // n) for n in (1, 2, 3)]
    return [least, (width - 1, height - 1), (width, least[1]), (least[0], height), *whole, *drawn]


def pictures(bits):
    rng, top = np.random.default_rng(bits), (1 << bits) - 1
    yield rng.integers(0, top + 1, (96, 120, 3))
    yield rng.choice([0, top], (67, 151, 3))
    for photo in (astronaut()[40:190, 120:330], coffee()[100:233, 200:397]):
        yield np.rint(photo * (top / 255))


@pytest.mark.parametrize("count", [2, pytest.param(30, marks=pytest.mark.long)])
@pytest.mark.parametrize("bits", DEPTHS)
def test_it_is_within_one_code_of_opencv(model, bits, count):
    for picture in pictures(bits):
        frame = picture.astype(np.uint8 if bits == 8 else np.uint16)
        for width, height in sizes(*frame.shape[1::-1], count):
            ours = model("scale", bits, width=width, height=height).process(frame).astype(int)
            theirs = cv2.resize(frame, (width, height), interpolation=cv2.INTER_AREA)
            assert np.abs(ours - theirs).max() <= 1, (width, height)


def test_opencv_differs_only_where_it_leaves_out_a_sliver(model):
    frame = np.random.default_rng(0).integers(0, 1 << 16, (4, 3840, 3), np.uint16)
    ours = model("scale", 16, width=3001).process(frame).astype(int)
    apart = np.abs(ours - cv2.resize(frame, (3001, 4), interpolation=cv2.INTER_AREA)).max((0, 2))
    borders = np.arange(3002) * 3840 / 3001
    has_sliver = (borders[1:] % 1 < 1e-3) | (-borders[:-1] % 1 < 1e-3)
    assert has_sliver.sum() < 10 and apart[~has_sliver].max() <= 1


def test_the_reference_is_opencvs_formula():
    frame = np.random.default_rng(0).random((67, 151, 3))
    for size in sizes(151, 67, 5):
        theirs = cv2.resize(frame, size, interpolation=cv2.INTER_AREA)
        np.testing.assert_allclose(scale(frame, *size), theirs, atol=1e-6)


@pytest.mark.parametrize("bits", DEPTHS)
def test_it_follows_the_formula_on_the_longest_line(model, bits):
    frame = np.random.default_rng(bits).choice([0, (1 << bits) - 1], (5, 16384, 3))
    sums = np.pad(frame.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    for width in (16383, 9001, 2049):
        whole, part = np.divmod(np.arange(width + 1) * 16384, width)
        areas = sums[:, whole] * width + frame.take(whole, axis=1, mode="clip") * part[:, None]
        ours = model("scale", bits, width=width).process(frame)
        assert np.abs(ours - np.diff(areas, axis=1) / 16384).max() < 0.75


@pytest.mark.parametrize("rounding", ["half_up", "floor"])
@pytest.mark.parametrize("bits", [8, 16])
def test_a_flat_field_stays_flat(model, bits, rounding):
    colour = [1, 171, (1 << bits) - 1]
    for width, height in sizes(151, 67, 10):
        pipeline = model("scale", bits, width=width, height=height, rounding=rounding)
        flat = pipeline.process(np.full((67, 151, 3), colour))
        assert flat.shape == (height, width, 3) and (flat == colour).all()


def test_with_no_size_or_a_bypass_nothing_changes(model, colours):
    frame = colours(10, 20)
    for keys in ({}, {"width": 5, "bypass": True}):
        assert np.array_equal(model("scale", **keys).process(frame), frame)


def test_what_is_refused(model):
    for width in (7, 65):
        with pytest.raises(BitispError, match=rf"scale\.width: .* 8 to 64, not {width}"):
            model("scale", width=width).process(np.zeros((48, 64, 3), int))
    with pytest.raises(BitispError, match=r"scale\.width: 1282 is no multiple of 4"):
        model("scale", width=1282).config.updated({"core": {"pixels_per_clock": 4}})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scale": {"height": 100}}, "1920x1080 can be scaled to a height of 135 to 1080"),
        ({"crop": {"left": 1920}}, "crop would leave nothing of a frame of 1920x1080"),
    ],
)
def test_hardware_is_refused_for_a_size_that_the_chain_does_not_take(keys, words, tmp_path):
    config = Config.from_dict({"stages": ["crop", "scale"], **keys})
    with pytest.raises(BitispError, match=words):
        RegisterMap(config)
    with pytest.raises(BitispError, match=words):
        export(config, tmp_path / "core")
    with pytest.raises(BitispError, match=words):
        config.updated({"core": {"width": 1920}})


def test_it_takes_ycbcr():
    chain = Config.from_dict({"stages": ["ycbcr", "scale"], "scale": {"width": 3, "height": 2}})
    frame = np.random.default_rng(0).integers(0, 1024, (7, 8, 3))
    (_, before), (_, after) = Pipeline(chain).trace(frame)
    assert np.abs(after - scale(before, 3, 2)).max() < 0.75
