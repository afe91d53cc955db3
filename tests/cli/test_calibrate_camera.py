"""The chart finder, `calibrate noise`, `calibrate shading` and `calibrate awb --learn`."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut

from bitisp import Pipeline, Video, load_config, read_frame
from bitisp.calibrate.colorchecker import reference_rgb

RAW = "shot_480x320_12bit_RGGB.raw"
CORNERS = np.array([[90, 70], [390, 70], [390, 250], [90, 250]])
LIGHT = np.array([0.5, 1, 0.6])


def shoot(rgb, name=RAW, shot=1e-4, read=0.001):
    rng, (y, x) = np.random.default_rng(0), np.indices(rgb.shape[:2])
    clean = rgb[y, x, y % 2 + x % 2]
    mosaic = shot * rng.poisson(clean / shot) + rng.normal(0, read, clean.shape)
    np.rint(mosaic.clip(0, 1) * 4095).astype("<u2").tofile(name)
    return name


def chart(light=LIGHT):
    rgb = np.full((320, 480, 3), 0.2)
    rgb[35:285, 55:425] = 0.015
    for index, colour in enumerate(reference_rgb("after-2014").clip(0.01)):
        top, left = np.multiply(divmod(index, 6), 60) + np.array([45, 65])
        rgb[top : top + 50, left : left + 50] = colour
    return rgb * light * 0.8


def found_in(ran):
    return np.array(ran.err.split("--corners ")[1].split()[0].split(","), float).reshape(4, 2)


@pytest.mark.parametrize(("down", "across"), [(1, 1), (-1, -1), (1, -1)])
def test_a_chart_is_found_and_drawn_whichever_way_it_faces(bitisp, down, across):
    ran = bitisp("calibrate", "ccm", shoot(chart()[::down, ::across]), "-c", "cam.toml", "--json")
    due = np.where([across < 0, down < 0], [479, 319] - CORNERS, CORNERS)
    assert np.abs(found_in(ran) - due).max() < 8 and ran.json["mean_delta_e"] < 1
    assert Image.open("cam-chart.png").width == 640


def test_no_chart_is_found_where_there_is_none(bitisp):
    shuffled = chart()
    shuffled[225:275] = shuffled[225:275, ::-1]
    for scene in (astronaut()[:320, :480] / 255) ** 2.2, np.zeros((320, 480, 3)), shuffled:
        assert bitisp("calibrate", "ccm", shoot(scene)).refused("no ColorChecker", "--corners")


def test_a_users_picture_is_not_replaced_by_the_sheet(bitisp):
    assert [bitisp("calibrate", "noise", shoot(chart())).status for _ in "12"] == [0, 0]
    Image.new("RGB", (1, 1)).save("found-chart.png")
    assert bitisp("calibrate", "noise", RAW).refused("found-chart.png is in the way")


@pytest.mark.long
def test_real_charts_are_found(bitisp, data):
    for name, known in json.loads((data / "charts/chart_positions.json").read_text()).items():
        black = ["--set", "black_level.level=12.5"] * ("door" in name)
        ran = bitisp("calibrate", "awb", data / name, *black)
        due = np.array(known["corner_patch_centres_xy"])
        assert np.abs(found_in(ran) - due).max() < np.linalg.norm(due[1] - due[0]) / 5 / 4, name


@pytest.mark.parametrize(("shot", "read"), [(1e-4, 0.002), (0.001, 0.006)])
def test_known_noise_is_recovered(bitisp, shot, read):
    shoot(chart() * np.linspace(0.9, 1.1, 480)[:, None], shot=shot, read=read)
    assert bitisp("calibrate", "noise", RAW, "-c", "cam.toml", "--plot", "fit.png").status == 0
    config = load_config("cam.toml")
    assert config.stages[:3] == ("black_level", "denoise", "demosaic")
    assert config.denoise.shot == pytest.approx(shot, rel=0.06)
    assert config.denoise.read == pytest.approx(read, rel=0.1)


def flat_field(corner=0.4):
    y, x = np.ogrid[-160:160, -240:240]
    radius = np.hypot(y + 0.5, x + 0.5)[..., None] / np.hypot(160, 240)
    return 0.8 * LIGHT / (1 + ((corner * np.array([0.8, 1, 1.15])) ** -0.5 - 1) * radius**2) ** 2


@pytest.mark.long
def test_a_flat_field_comes_out_flat_and_its_table_goes_through_a_rom(bitisp):
    shoot(flat_field(), shot=2e-5)
    for _ in range(2):
        ran = bitisp("calibrate", "shading", RAW, "-c", "cam.toml", "--plot", "gains.png", "--json")
        assert ran.json["uneven"] < 0.02 < 0.4 < ran.json["uneven_before"]
        assert "names no black level" in ran.err
    shoot(flat_field(), shot=1e-9, read=0)
    run = "run", RAW, "-c", "cam.toml", "--stage", "shading,demosaic"
    assert bitisp(*run, "-o", "flat.npy").status == 0
    assert np.load("flat.npy") / 4095 == pytest.approx(
        0.8 * np.tile(LIGHT, (320, 480, 1)), rel=0.02
    )
    for rom in "gains.memh", "gains.coe", "gains.csv":
        assert bitisp("rom", "shading", "-c", "cam.toml", "-o", rom).status == 0
        assert bitisp(*run, "--set", f"shading.file={rom}", "-o", "again.npy").status == 0
        assert (np.load("again.npy") == np.load("flat.npy")).all()


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (lambda: flat_field() * 2, "clipped"),
        (lambda: flat_field() / 50, "too dark"),
        (lambda: flat_field(0.1), "--strength"),
        (lambda: chart() + 0.02, "no flat field"),
    ],
)
def test_a_poor_flat_field_is_refused(bitisp, scene, words):
    assert bitisp("calibrate", "shading", shoot(scene()), "-c", "cam.toml").refused(RAW, words)
    assert not list(Path().glob("cam*"))


def test_weights_are_learned_from_charts_in_view(bitisp):
    lights = {"warm": [0.8, 1, 0.3], "noon": [0.6, 1, 0.5], "shade": [0.4, 1, 0.8]}
    raws = [shoot(chart(v), RAW.replace("shot", name)) for name, v in lights.items()]
    shoot(np.full((320, 480, 3), 0.3) * lights["noon"], raws[1])
    Path("list.csv").write_text(f"image,r,g,b\n{raws[0]},,,\n{raws[1]},0.6,1,0.5\n")
    ran = bitisp(
        "calibrate",
        "awb",
        "--learn",
        "list.csv",
        raws[2],
        "--preset",
        "camera",
        "-c",
        "c.toml",
        "--json",
    )
    assert ran.json["scenes"] == 3 and ran.json["max_degrees"] < 0.5 and "are few" in ran.err
    assert load_config("c.toml").awb.file == Path("c-awb.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r,g,b\n1,1,1", "header with image"),
        ("image,r,g,b\na.png,1,,1", "line 2"),
        ("image,r,g,b\na.png,1,0,1", "above 0"),
        ("image,r,g,b\n,1,1,1", "has no image"),
        ("image,r,g,b\na.png,1,1,1", "lists a.png"),
    ],
)
def test_a_poor_list_is_refused(bitisp, text, words):
    Path("list.csv").write_text(text)
    assert bitisp("calibrate", "awb", "--learn", "list.csv").refused(words)


def test_gains_given_as_lights_are_refused(bitisp):
    np.save("a.npy", np.full((8, 8, 3), [200, 500, 250], "u2"))
    Path("list.csv").write_text("image,r,g,b\n" + "a.npy,2.5,1,2\n" * 3)
    assert bitisp("calibrate", "awb", "--learn", "list.csv", "--set=stages=[awb]").refused(
        "not gains"
    )


@pytest.mark.long
def test_learned_weights_on_scenes_that_they_have_not_seen(bitisp, data):
    folder = data / "illuminant" / "cubeplus"
    header, *rows = (folder / "gt.csv").read_text().splitlines()
    Path("even.csv").write_text("\n".join([header, *(f"{folder}/{row}" for row in rows[::2])]))
    keys = "--set=bits=12", "--set=stages=[awb]", "--set=awb.block=4"
    assert (
        bitisp(
            "calibrate", "awb", "--learn", "even.csv", *keys, "-c", "c.toml", "--plot", "w.png"
        ).status
        == 0
    )
    config, cosines = load_config("c.toml"), []
    for name, *light in (row.split(",") for row in rows[1::2]):
        model, light = Pipeline(config), np.array(light, float)
        model.process(read_frame(folder / name, Video(16))[:, :48].repeat(4, 0).repeat(4, 1) >> 4)
        guess = 2**13 / np.array(
            [model.statistics["awb_gain_r"], 2**13, model.statistics["awb_gain_b"]]
        )
        cosines.append(guess @ light / np.linalg.norm(guess) / np.linalg.norm(light))
    assert np.degrees(np.arccos(cosines)).mean() < 1.85
