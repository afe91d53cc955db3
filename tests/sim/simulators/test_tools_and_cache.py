"""A tool's failure is no verdict, and the cache never serves what is stale or damaged."""

import os
import shutil
import time
from pathlib import Path

import pytest

import bitisp_rtl
from bitisp import BitispError, Config
from bitisp import build_cache as cache
from bitisp_sim.hdl import syntax_tree
from bitisp_sim.simulators import verilator
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.targets import elaboration
from sim.own_rtl import AXI_CCM, TINY, axi_ccm, edited, start


def test_a_missing_libpython(bitisp, monkeypatch):
    monkeypatch.setenv("LIBPYTHON_LOC", "/nonexistent")
    assert bitisp(*axi_ccm(), *TINY).refused("LIBPYTHON_LOC")
    monkeypatch.setenv("LIBPYTHON_LOC", str(AXI_CCM))
    assert bitisp(*axi_ccm(), *TINY).refused("simulator could not start")


@pytest.mark.parametrize(("script", "words"), [("kill -9 $$", "SIGKILL"), ("exit 0", "no output")])
def test_a_simulator_that_dies(bitisp, monkeypatch, script, words):
    monkeypatch.setattr(verilator, "build", lambda *_, **__: ["sh", "-c", script])
    assert bitisp(*axi_ccm(), *TINY).refused("the simulator", words)


def test_a_verilator_that_lists_too_few_files_is_refused(bitisp, monkeypatch):
    read = syntax_tree._json
    monkeypatch.setattr(syntax_tree, "_json", lambda *given: read(*given) | {"files": {}})
    assert bitisp(*axi_ccm(), *TINY).refused("does not list", "axi_ccm.v")


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """Gets an entry of 400 kB, and counts the builds."""
    monkeypatch.setenv("BITISP_CACHE", str(tmp_path))

    def entry(key):
        def build(folder):
            entry.builds += 1
            (folder / "sim").write_bytes(bytes(400_000))

        return cache.cached("test", [key], "sim", build)

    entry.builds = 0
    return entry


@pytest.mark.parametrize("damage", [b"", bytes(399_999) + b"x"], ids=["cut", "changed"])
def test_a_damaged_entry_is_rebuilt(entry, damage):
    entry("a")
    entry("a").write_bytes(damage)
    assert entry("a").read_bytes() == bytes(400_000) and entry.builds == 2


def test_the_least_recently_used_is_evicted(entry, tmp_path, monkeypatch):
    (tmp_path / "notes").mkdir()
    products = {key: entry(key) for key in "abc"}
    for age, product in enumerate(reversed(products.values()), 1):
        os.utime(product.parent, (time.time() - 1000 * age,) * 2)
    entry("a")
    monkeypatch.setenv("BITISP_CACHE_MB", "1")
    entry("d")
    assert [key for key, product in products.items() if product.exists()] == ["a"]
    assert (tmp_path / "notes").exists()
    monkeypatch.setenv("BITISP_CACHE_MB", "1G")
    with pytest.raises(BitispError, match="BITISP_CACHE_MB"):
        entry("e")


def test_another_version_of_a_tool_rebuilds(tmp_path, monkeypatch):
    keys = []
    monkeypatch.setattr(verilator, "cached", lambda kind, key, *_: keys.append(cache.digest(key)))
    for name, variable in (("c++", "CXX"), ("verilator", "BITISP_VERILATOR")):
        monkeypatch.setenv(variable, str(tmp_path / name))
        for version in ("5.040", "5.042"):
            (tmp_path / name).write_text(f"#!/bin/sh\necho Verilator {version}\n")
            (tmp_path / name).chmod(0o755)
            verilator.build(Sources())
    monkeypatch.setenv("BITISP_OPTIMISE", "3")
    verilator.build(Sources())
    assert len(set(keys)) == 5
    monkeypatch.setenv("BITISP_OPTIMISE", "fast")
    with pytest.raises(BitispError, match="BITISP_OPTIMISE"):
        verilator.build(Sources())


@pytest.mark.long
def test_a_change_to_our_own_code_rebuilds(tmp_path):
    ours = shutil.copytree(Path(bitisp_rtl.__file__).parent, tmp_path / "bitisp_rtl")
    command = ["verify", "--stage", "gamma", "--set", "bits=8", *TINY]
    assert start(*command, PYTHONPATH=tmp_path).communicate()[0].startswith("PASS")
    edited(ours / "stages/gamma.py", ours / "stages/gamma.py", "in channels]", "in channels[::-1]]")
    assert start(*command, PYTHONPATH=tmp_path).communicate()[0].startswith("FAIL")


@pytest.mark.long
def test_a_kept_core_is_the_one_that_would_be_elaborated():
    """The cache's key leaves out real numbers, so none may shape the logic."""
    stages = ["black_level", "demosaic", "level", "awb", "ccm", "saturation", "ycbcr"]
    first = {"ccm": {"offsets": [0, 0, 0]}, "awb": {"gains": [1, 1, 1], "slope": 0}}
    other = {
        "black_level": {"level": [1, 2, 3, 4]},
        "level": {"low": 0.2, "high": 0.3},
        "awb": {"gains": [2, 3, 0], "theta": 0, "slope": -1, "intercept": 1, "segment": [0, 1]},
        "ccm": {"matrix": [[0, 1, -2]] * 3, "offsets": [1, -2.5, 3]},
        "saturation": {"gain": [0, 2]},
        "core": {"width": 5, "height": 7},
    }
    elaboration.loadable_core(Config.from_dict({"bits": 8, "stages": stages, **first}))
    config = Config.from_dict({"bits": 8, "stages": stages, **other})
    kept, design = elaboration.loadable_core(config), elaboration._elaborated(config)
    assert kept.logic == elaboration._logic(design)
    assert (kept.values, kept.memories) == elaboration.loadable_values(design.values)
