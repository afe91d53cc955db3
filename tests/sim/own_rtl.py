"""The hand-written designs that the tests of `verify --rtl` share."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
AXI_CCM = EXAMPLES / "axi_ccm" / "axi_ccm.v"
FAULTY = Path(__file__).parent / "designs" / "faulty.sv"
BLOCKS = FAULTY.with_name("blocks.sv")
IDENTITY = "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]"
SIZE = ["--size", "24x12"]
ICARUS = ["--simulator", "icarus"]
TINY = ["--size", "6x4"]

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def axi_ccm(source=AXI_CCM):
    return ["verify", "--stage", "ccm", "--rtl", source, "--top", "axi_ccm"]


def href_colour(folder=EXAMPLES / "href_colour"):
    files = {"-c": "config.toml", "--rtl": "files.f", "--ports": "ports.toml"}
    paths = [word for option, name in files.items() for word in (option, Path(folder, name))]
    return ["verify", "--top", "href_colour", *paths]


def edited(source, target, old, new):
    """Write a copy of `source` with one change. Returns its path."""
    text = Path(source).read_text()
    assert old in text
    Path(target).write_text(text.replace(old, new))
    return Path(target)


def faulty(*faults, stretch=False):
    """The command for designs/faulty.sv with these faults. It writes ports.toml here."""
    text = FAULTY.read_text()
    numbers = [int(text.split(f" {name} = ")[1].split(";")[0].split(",")[0]) for name in faults]
    first, second, *_ = [*numbers, 0, 0]
    ties = {"fault": first, "second_fault": second, "stretch": int(stretch)}
    ties |= {"width": "width", "height": "height"}
    ties["matrix"] = [f"ccm_{row}{column}" for row in "rgb" for column in "rgb"]
    Path("ports.toml").write_text("".join(f"tie.{k} = {json.dumps(v)}\n" for k, v in ties.items()))
    stages = ["level", "ccm"] if stretch else ["ccm"]
    Path("faulty.toml").write_text(f"bits = 8\nstages = {stages}\nlevel.low = 0\nlevel.high = 1\n")
    design = ["--rtl", FAULTY, "--top", "faulty", "--ports", "ports.toml"]
    return ["verify", "-c", "faulty.toml", *design]


def failure(bitisp, *command):
    ran = bitisp(*command, "--json")
    assert ran.status == 1 and not ran.json["passed"], ran.err
    return ran.json


def follow(fix):
    """Put a diagnosis's lines in ports.toml, and return options for the others."""
    options = []
    for line in fix:
        text, _, place = line.rpartition(" (")
        if place == "in the --ports file)":
            ports, key = Path("ports.toml"), line.split()[0]
            kept = [old for old in ports.read_text().splitlines() if old.split()[:1] != [key]]
            ports.write_text("\n".join([*kept, text]))
        else:
            options += text.split() if place == "on the command line)" else ["--set", line]
    return options


def block(top, *lines, **keys):
    """The command for a module of designs/blocks.sv at 8 bits. `lines` go to ports.toml."""
    Path("ports.toml").write_text("\n".join(lines))
    sets = [f"--set={key.replace('__', '.')}={value}" for key, value in {"bits": 8, **keys}.items()]
    return ["verify", "--rtl", BLOCKS, "--top", top, "--ports", "ports.toml", *sets]


def picture(name, codes):
    """Write an 8-bit PPM."""
    height, width, _ = codes.shape
    Path(name).write_bytes(b"P6 %d %d 255\n" % (width, height) + codes.astype("u1").tobytes())
    return name


def start(*arguments, **environment):
    """bitisp as the leader of a new process group, as a shell starts it."""
    return subprocess.Popen(
        [sys.executable, "-m", "bitisp_cli", *map(str, arguments)],
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # `pytest &` ignores it
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
