"""The releases, pinned. Neither their records nor their stored files are ever edited."""

import json
import subprocess
import sys
from itertools import product

import pytest

from release import facts

RECORDS = {name: json.loads((facts.HERE / f"{name}.json").read_text()) for name in facts.STORED}
FIRST, SECOND = facts.STORED.values()
each_release = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


def lost(released, now, path=""):
    """What `now` lacks or has changed. A table may have gained keys; nothing else may differ."""
    if not (isinstance(released, dict) and isinstance(now, dict)):
        return [] if released == now else [f"{path}: {released!r} became {now!r}"]
    return [
        problem
        for key, value in released.items()
        for problem in lost(value, now.get(key, "nothing"), f"{path}/{key}")
    ]


def test_a_loss_is_noticed():
    assert not lost({"a": {"b": [1]}}, {"a": {"b": [1], "c": 2}})
    assert lost({"a": {"b": [1]}}, {"a": {"b": [1, 2]}}) and lost({"a": {}}, {})


@each_release
def test_flags(record):
    released, now = record["flags"], facts.flags()
    for command in ("run", "verify"):  # now the quicker of two engines, which give the same bits
        assert now[f"bitisp {command} --engine"]["default"] == "None"
        now[f"bitisp {command} --engine"]["default"] = "numpy"
    assert not lost(released, now)
    commands = {flag.rpartition(" ")[0] for flag in released}
    added = [flag for flag in now.keys() - released.keys() if flag.rpartition(" ")[0] in commands]
    assert not [flag for flag in added if now[flag]["required"]]


@each_release
def test_python_api_and_stage_author_imports(record):
    released, now = record["api"], facts.api()
    assert not lost(released, now)
    added = [(name, key) for name in released for key in now[name].keys() - released[name].keys()]
    assert not [(name, key) for name, key in added if now[name][key]["required"]]


def test_json_keys():
    now = facts.json_keys()
    assert not [problem for record in RECORDS.values() for problem in lost(record["json"], now)]


def stored_configs():
    for release, kind in product(RECORDS, facts.PER_CONFIG):
        for config in facts.configs(release):
            marks = [pytest.mark.long] * (kind == "hardware" and config.parent != FIRST)
            name = f"{release}-{kind}-{config.stem}"
            yield pytest.param(RECORDS[release], kind, config, id=name, marks=marks)


@pytest.mark.parametrize(("record", "kind", "config"), [*stored_configs()])
def test_a_stored_config(record, kind, config):
    assert not lost(record[f"{kind} {config.name}"], facts.PER_CONFIG[kind](config))


@pytest.mark.long
@pytest.mark.parametrize("release", RECORDS)
def test_the_stored_configs_on_the_engine_c(release):
    for config in facts.configs(release):
        assert facts.pixels(config, "c") == RECORDS[release][f"pixels {config.name}"], config.name


@pytest.mark.parametrize("style", ["axi", "href"])
def test_a_stored_port_map_and_file_list(bitisp, style):
    config, files = FIRST / "config_design.toml", FIRST / "design.f"
    design = ["--rtl", files, "--top", "stored", "--ports", FIRST / f"ports_{style}.toml"]
    ran = bitisp("verify", "-c", config, *design, "--size", "8x4", "--json")
    assert ran.status == 0 and ran.json["pixels"] == ran.json["runs"][0]["frames"] * 32


def test_a_stage_written_as_the_released_guide_shows():
    script = FIRST / "contrast.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[0, 100, 270, 1023] 11 True\n", "")


@pytest.mark.long
@pytest.mark.parametrize(
    ("top", "stage"), [("loaded", "gamma"), ("pair", "ccm"), ("slipping", "ccm")]
)
def test_a_stored_port_map_with_the_later_keys(bitisp, top, stage):
    design = ["--rtl", SECOND / "blocks.sv", "--top", top, "--ports", SECOND / f"ports_{top}.toml"]
    ran = bitisp("verify", "-c", SECOND / "blocks.toml", "--stage", stage, *design, "--size", "8x4")
    assert ran.status == 0, ran.out + ran.err


@pytest.mark.long
@pytest.mark.parametrize("name", ["plugins", "edges", "lanes"])
def test_a_stored_config_still_equals_its_rtl(bitisp, name):
    ran = bitisp("verify", *facts.config_options(SECOND / f"config_{name}.toml"), "--size", "16x8")
    assert ran.status == 0, ran.out + ran.err
