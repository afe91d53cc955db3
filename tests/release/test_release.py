"""The release d2cbc34, pinned. Neither its record nor stored/ is ever edited."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from release import facts

RELEASED = json.loads(Path(__file__).with_name("d2cbc34.json").read_text())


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


def test_flags():
    released, now = RELEASED["flags"], facts.flags()
    assert not lost(released, now)
    commands = {flag.rpartition(" ")[0] for flag in released}
    added = [flag for flag in now.keys() - released.keys() if flag.rpartition(" ")[0] in commands]
    assert not [flag for flag in added if now[flag]["required"]]


def test_python_api_and_stage_author_imports():
    released, now = RELEASED["api"], facts.api()
    assert not lost(released, now)
    added = [(name, key) for name in released for key in now[name].keys() - released[name].keys()]
    assert not [(name, key) for name, key in added if now[name][key]["required"]]


def test_json_keys():
    assert not lost(RELEASED["json"], facts.json_keys())


@pytest.mark.parametrize("config", facts.CONFIGS)
@pytest.mark.parametrize("kind", facts.PER_CONFIG)
def test_a_stored_config(kind, config):
    assert not lost(RELEASED[f"{kind} {config}"], facts.PER_CONFIG[kind](config))


@pytest.mark.parametrize("style", ["axi", "href"])
def test_a_stored_port_map_and_file_list(bitisp, style):
    config, files = facts.STORED / "config_design.toml", facts.STORED / "design.f"
    design = ["--rtl", files, "--top", "stored", "--ports", facts.STORED / f"ports_{style}.toml"]
    ran = bitisp("verify", "-c", config, *design, "--size", "8x4", "--json")
    assert ran.status == 0 and ran.json["pixels"] == ran.json["runs"][0]["frames"] * 32


def test_a_stage_written_as_the_released_guide_shows():
    script = facts.STORED / "contrast.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[0, 100, 270, 1023] 11 True\n", "")
