"""Proofs of the exported Verilog, by Yosys's SAT solver. Each must also fail on a planted fault."""

import re
from pathlib import Path

import pytest
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bitisp import Config
from bitisp_rtl.emit.design import Design
from bitisp_rtl.emit.folder import exported_files
from bitisp_rtl.synthesis.synth import yosys

TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), undefined=StrictUndefined)
DEPTH = 20
INDUCTION, BOUNDED = "-tempinduct -maxsteps 16", f"-tempinduct-baseonly -maxsteps {DEPTH}"
# A proof, what it is given, its method, and a fault: in a module, one text for another.
PROOFS = {
    "holds_still": ({"tdata": 32}, INDUCTION, ("ycbcr_buffer", r"o_valid <= (?!1).*;", "o_valid <= i_valid;")),
    "buffer": ({"module": "ycbcr_buffer", "width": 34}, INDUCTION, ("ycbcr_buffer", "<= spare", "<= i_payload")),
    "buffer-inner": ({"module": "ccm_buffer", "width": 34}, INDUCTION, ("ccm_buffer", r"i_ready <= (?!1).*;", "i_ready <= 1;")),
    "buffer-guard": ({"module": "guard_back", "width": 4}, INDUCTION, ("guard_back", "<= spare", "<= i_payload")),
    "pipeline": ({}, BOUNDED, ("ccm", r"if \(i_ready\)(?= begin\s+s2_valid)", "if (1)")),
    "guard": ({}, INDUCTION, ("guard", "x_left == 2'h2", "x_left == 2'h3")),
    "bus": ({}, INDUCTION, ("control_bus", r"\(axi_rvalid & axi_rready\)", "axi_rvalid")),
    "commit": ({}, INDUCTION, ("committer", r"& idle ", "")),
    "commit-withdrawn": ({}, None, ("committer", r"~withdraw", "1")),
}  # fmt: skip


@pytest.fixture(scope="module")
def core():
    """With no table, whose loading would put every fault out of reach of a search from reset."""
    design = Design(Config.from_dict({"stages": ["ccm", "ycbcr"]}))
    return design, exported_files(design)["bitisp_core.v"]


def module_of(text, name):
    return re.search(rf"^module bitisp_core_{name} \(.*?^endmodule", text, re.M | re.S)[0]


def prove(name, design, text, method, folder):
    """Returns the solver's log. Constants, ROMs, RAMs and products may hold anything."""
    occupancy = ["guard.in_frame", "guard.o_valid"]
    for stage in design.config.stages:
        valid = re.findall(r"reg +(s\d+_valid_\d+);", module_of(text, stage))
        occupancy += [f"{stage}.{bit}" for bit in (*valid, "o_valid")]
    settings = [register for register in design.registers if register.kind == "setting"]
    keys = {"design": design, "occupancy": occupancy, "settings": settings, **PROOFS[name][0]}
    keys["ports_of"] = lambda name: re.split(r"[()]", module_of(text, name))[1].replace(
        " reg ", " "
    )
    template = TEMPLATES.get_template(f"{name.partition('-')[0]}.sv.j2")
    (folder / "proof.sv").write_text(template.render(keys))
    (folder / "core.v").write_text(text)
    (folder / "values.v").write_text(design.values.verilog())
    script = f"""
        read_verilog -lib values.v; read_verilog core.v; read_verilog -sv -formal proof.sv
        prep -flatten -top proof; check -assert
        cutpoint t:$mul t:$mem_v2 t:bitisp_*; async2sync; chformal -lower
        delete -output; opt_clean -purge; simplemap; opt_expr -keepdc; opt_clean -purge
        sat {method} -timeout 60 -prove-asserts -set-assumes"""
    yosys(script, folder)
    return (folder / "yosys.log").read_text()


@pytest.mark.parametrize("name", [name for name in PROOFS if PROOFS[name][1]])
def test_it_holds(core, name, tmp_path):
    log = prove(name, *core, method := PROOFS[name][1], tmp_path)
    bounded = f"proved base case for {DEPTH} steps: SUCCESS!"
    assert ("Induction step proven: SUCCESS!" if method == INDUCTION else bounded) in log


@pytest.mark.parametrize("name", PROOFS)
def test_a_planted_fault_gives_a_counterexample_from_reset(core, name, tmp_path):
    (design, text), (module, good, bad) = core, PROOFS[name][2]
    faulty, count = re.subn(good, bad, module_of(text, module))
    text = text.replace(module_of(text, module), faulty)
    log = prove(name, design, text, "-tempinduct-baseonly -maxsteps 30", tmp_path)
    assert count and "model found for base case: FAIL!" in log
