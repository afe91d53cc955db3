"""VHDL blocks with the same AXI4-Stream ports, so that one Verilator build serves them all."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from bitisp_sim import UserRtl, verify

needs_ghdl = pytest.mark.skipif(not shutil.which("ghdl"), reason="needs GHDL")

CONTEXT = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;"
ENTITY = f"""{CONTEXT}
entity dut is port (
  aclk, aresetn, s_axis_tvalid, m_axis_tready : in std_logic;
  s_axis_tdata : in unsigned(7 downto 0);
  s_axis_tready, m_axis_tvalid : out std_logic;
  m_axis_tdata : out unsigned(7 downto 0));
end;
"""
HANDSHAKE = "s_axis_tready <= m_axis_tready; m_axis_tvalid <= s_axis_tvalid;"
COPY = "m_axis_tdata <= s_axis_tdata;"
TAKEN = "rising_edge(aclk) and s_axis_tvalid = '1' and m_axis_tready = '1'"
BODY = "dut.vhd:11"
FRAMES = [np.arange(256).reshape(16, 16), np.arange(256).reshape(16, 16).T]


def block(body, declarations="", handshake=HANDSHAKE):
    """Writes dut.vhd. The body starts at the line BODY."""
    text = f"{ENTITY}architecture rtl of dut is {declarations}\nbegin\n{handshake}\n{body}\nend;\n"
    Path("dut.vhd").write_text(text)
    return text


def check(model=lambda frame: frame, *, ports="", files=("dut.vhd",), top="dut", **options):
    Path("ports.toml").write_text(ports)
    return verify(None, FRAMES, rtl=UserRtl(files, top, "ports.toml"), model=model, **options)
