"""`.f` lists, against what Verilator itself reads from them."""

import json
from pathlib import Path

import pytest

from bitisp import BitispError
from bitisp_sim import UserRtl
from bitisp_sim.simulators.tools import find_verilator
from bitisp_sim.targets.inspection import inspect_rtl

FILES = {
    "rtl/top.v": """`include "w.vh"
        module top #(N = 1)(input [`W+`MORE+N:0] a); b b(); c c(); d d(); e e(); endmodule""",
    "rtl/b.v": "module b; endmodule",
    "inc/w.vh": "`define W 3",
    "lib/c.vlib": "module c; endmodule",
    "cells.v": "module d; endmodule module unused; missing m(); endmodule",
    "ip/e.v": "module e; endmodule",
    "ip/own.f": "e.v",
    "lists/inner.f": '$(RTL)/b.v  +incdir+inc // a comment\n-F "ip/own.f"',
    "lists/all.f": """/* two
        lines */ rtl/top.v -f lists/inner.f
        # another comment
        -y lib +libext+.vlib+.x -v cells.v
        -DMORE=2 -Wall --top-module top -GN=4""",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setenv("RTL", "rtl")
    return tmp_path


def test_it_reads_the_files_that_verilator_reads(project):
    arguments = ["--json-only", "-Wno-fatal", "--prefix", "V", "-f", "lists/all.f"]
    assert find_verilator()(arguments, project)[0] == 0
    meta = json.loads((project / "obj_dir" / "V.tree.meta.json").read_text())
    theirs = {Path(file["realpath"]) for file in meta["files"].values()}
    found = inspect_rtl(UserRtl(["lists/all.f"], "top", folder=project))
    ours = {path for path in found.sources.depends if project in path.parents}
    assert ours == {p for p in theirs if project in p.parents and p.suffix != ".f"}
    assert len(ours) == 6 and found.ports[0].width == 10


@pytest.mark.parametrize(
    ("text", "words"),
    [("-f lists/all.f", "lists itself"), ("$NOWHERE/a.v", "NOWHERE is not set"), ("-y", "follows")],
)
def test_a_bad_list(project, text, words):
    (project / "lists" / "all.f").write_text(text)
    with pytest.raises(BitispError, match=words):
        inspect_rtl(UserRtl(["lists/all.f"], "top", folder=project))


def test_a_module_that_is_defined_twice_is_pointed_out(project):
    (project / "again.v").write_text("module e; endmodule\n")
    (note,) = inspect_rtl(UserRtl(["ip/e.v", "again.v"], "e", folder=project)).notes
    assert "more than once" in note and "e.v:1" in note
