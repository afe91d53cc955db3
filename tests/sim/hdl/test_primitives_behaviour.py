"""Each model of a vendor's memory, on random inputs, against its documented behaviour."""

import random
from collections import deque
from pathlib import Path

import pytest

from sim.own_rtl import needs_icarus
from sim.primitive_bench import Bench

pytestmark = [pytest.mark.long, needs_icarus]
FILL_AND_DRAIN = (0.8, 0.2), (0.2, 0.8)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def column(rows, name):
    return [row[name] for row in rows]


def port_reads(words, accesses, *, own="old", other="old", first=0):
    """A port's output at each clock. An access is (address read, its write, the other's write).

    A write is (address, word). During one, a read gives the "old" word, the "new", "x" or "hold".
    """
    words, shown = dict(enumerate(words)), [first]
    for address, mine, theirs in accesses:
        word = shown[-1]
        if address is not None and not (mine and own == "hold"):
            word = (
                {"old": words[address], "new": mine[1], "x": None}[own] if mine else words[address]
            )
            if theirs and theirs[0] == address and other == "x":
                word = None
        shown.append(word)
        words.update(write for write in (mine, theirs) if write)
        if mine and theirs and mine[0] == theirs[0]:
            words[mine[0]] = None
    return shown[1:]


def late(values, clocks, first=0):
    return ([first] * clocks + values)[: len(values)]


def packed(words, width):
    return sum(word << width * i for i, word in enumerate(words))


def some_words(count, width):
    rng = random.Random(count)
    return [rng.getrandbits(width) for _ in range(count)]


@pytest.mark.parametrize(
    ("mode", "own"), [("OLD_DATA", "old"), ("NEW_DATA_NO_NBE_READ", "new"), ("DONT_CARE", "x")]
)
def test_altsyncram_with_one_port(mode, own):
    shape = {"operation_mode": "SINGLE_PORT", "width_a": 8, "widthad_a": 3}
    bench = Bench("altsyncram", **shape, read_during_write_mode_port_a=mode, outdata_reg_a="CLOCK0")
    rows = bench.random(300, address_a=None, data_a=None, wren_a=0.4)
    accesses = [(r["address_a"], r["wren_a"] and (r["address_a"], r["data_a"]), 0) for r in rows]
    assert column(bench.run(rows), "q_a") == late(port_reads([0] * 8, accesses, own=own), 1)


@pytest.mark.parametrize(
    ("mode", "clock", "other"),
    [("OLD_DATA", "CLOCK0", "old"), ("DONT_CARE", "CLOCK0", "x"), ("OLD_DATA", "CLOCK1", "x")],
)
def test_altsyncram_with_two_ports(mode, clock, other):
    shape = {"width_a": 8, "widthad_a": 3, "width_b": 8, "widthad_b": 3, "address_reg_b": clock}
    bench = Bench("altsyncram", **shape, read_during_write_mode_mixed_ports=mode)
    inputs = dict.fromkeys(["address_a", "address_b", "data_a", "data_b"])
    rows = bench.random(400, **inputs, wren_a=0.4, wren_b=0.3, rden_b=0.8)
    accesses = [
        (
            r["address_b"] if r["rden_b"] else None,
            *(r[f"wren_{p}"] and (r[f"address_{p}"], r[f"data_{p}"]) for p in "ba"),
        )
        for r in rows
    ]
    assert column(bench.run(rows), "q_b") == port_reads([0] * 8, accesses, own="new", other=other)


def test_altsyncram_writes_only_enabled_bytes_and_reads_the_low_part_first():
    shape = {"width_a": 16, "widthad_a": 2, "width_byteena_a": 2, "width_b": 8, "widthad_b": 3}
    bench = Bench("altsyncram", operation_mode="DUAL_PORT", **shape)
    writes = [(0, 0x1234, 3), (1, 0x5678, 1), (2, 0x9ABC, 2)]
    rows = [
        {"wren_a": 1, "address_a": a, "data_a": d, "byteena_a": e, "address_b": 7}
        for a, d, e in writes
    ]
    rows += [rows[0] | {"wren_a": 0, "address_b": i} for i in range(6)]
    assert column(bench.run(rows), "q_b")[3:] == [0x34, 0x12, 0x78, 0, 0, 0x9A]


def intel_hex(words):
    records = [bytes([2, i >> 8, i & 255, 0, *word.to_bytes(2)]) for i, word in enumerate(words)]
    return "".join(f":{r.hex()}{-sum(r) & 255:02x}\n" for r in records) + ":00000001FF\n"


@pytest.mark.parametrize("name", ["rom.mif", "rom.hex"])
def test_altsyncram_as_a_rom_is_unknown_past_its_end(name):
    words = some_words(200, 12)
    entries = "".join(f"{i:x} : {word:x};\n" for i, word in enumerate(words))
    Path("rom.mif").write_text(f"WIDTH=12;\nDEPTH=200;\nCONTENT BEGIN\n{entries}END;\n")
    Path("rom.hex").write_text(intel_hex(words))
    shape = {"operation_mode": "ROM", "width_a": 12, "widthad_a": 8, "numwords_a": 200}
    got = Bench("altsyncram", **shape, init_file=name).run([{"address_a": i} for i in range(202)])
    assert column(got, "q_a") == [*words, None, None]


@pytest.mark.parametrize(("state", "first"), [("CLEARED", 0), ("DONT_CARE", None)])
def test_altshift_taps(state, first):
    bench = Bench("altshift_taps", number_of_taps=3, tap_distance=5, power_up_state=state)
    rows = bench.random(400, shiftin=None, clken=0.8, aclr=0.01)
    chain = [first] * 15
    for row, got in zip(rows, bench.run(rows), strict=True):
        chain = (
            [0] * 15 if row["aclr"] else [row["shiftin"], *chain[:-1]] if row["clken"] else chain
        )
        taps = None if None in chain else packed(chain[4::5], 8)
        assert got == {"shiftout": chain[-1], "taps": taps}


def fifo_states(accesses, *, room, to_read, to_write=1):
    """After each clock: the words in it, whether it is empty and full, and the last word read.

    A write shows on the other side after `to_read` clocks, and a read after `to_write`.
    """
    words, writes, reads = deque(), [0] * to_read, [0] * to_write
    empty, full, last = True, False, 0
    for write, word, read in accesses:
        write, read = write and not full, read and not empty
        last = words.popleft() if read else last
        words += [word] * write
        writes.append(writes[-1] + write)
        reads.append(reads[-1] + read)
        empty, full = writes[-to_read] == reads[-1], writes[-1] - reads[-to_write] == room
        yield list(words), empty, full, last


def intel_fifo(bench, **latencies):
    rows = bench.random(600, data=None, wrreq=FILL_AND_DRAIN[0], rdreq=FILL_AND_DRAIN[1])
    accesses = [(r["wrreq"], r["data"], r["rdreq"]) for r in rows]
    states = list(fifo_states(accesses, room=16, **latencies))
    assert any(full for _, _, full, _ in states)
    return zip(bench.run(rows), states, strict=True)


FIFO = {"lpm_width": 8, "lpm_widthu": 4, "lpm_numwords": 16}


@pytest.mark.parametrize(
    ("ahead", "register", "eab", "clocks"),
    [
        ("OFF", "OFF", "ON", 1),
        ("OFF", "ON", "ON", 2),
        ("ON", "OFF", "ON", 2),
        ("ON", "ON", "ON", 3),
        ("ON", "ON", "OFF", 1),
    ],
)
def test_scfifo(ahead, register, eab, clocks):
    options = {"lpm_showahead": ahead, "add_ram_output_register": register, "use_eab": eab}
    bench = Bench("scfifo", **FIFO, **options, almost_full_value=12, almost_empty_value=3)
    for got, (words, empty, full, last) in intel_fifo(bench, to_read=clocks):
        assert (got["empty"], got["full"], got["usedw"]) == (empty, full, len(words) % 16)
        assert (got["almost_full"], got["almost_empty"]) == (len(words) >= 12, len(words) < 3)
        assert got["q"] == (last if ahead == "OFF" else None if empty else words[0])


@pytest.mark.parametrize(("ahead", "pipe"), [("OFF", 4), ("ON", 5)])
def test_dcfifo(ahead, pipe):
    bench = Bench(
        "dcfifo", **FIFO, lpm_showahead=ahead, rdsync_delaypipe=pipe, wrsync_delaypipe=pipe
    )
    stages = pipe - 2
    for got, (words, empty, full, last) in intel_fifo(
        bench, to_read=2 + stages, to_write=1 + stages
    ):
        assert (got["rdempty"], got["wrfull"]) == (empty, full)
        assert got["q"] == (last if ahead == "OFF" else None if empty else words[0])


@pytest.mark.parametrize(("model", "flag"), [("scfifo", "empty"), ("dcfifo", "rdempty")])
def test_an_unchecked_underflow_is_undefined_until_a_clear(model, flag):
    steps = [(0, 0), (1, 0), (0, 0), (0, 1)]
    rows = [{"wrreq": 0, "rdreq": read, "aclr": clear} for read, clear in steps]
    got = Bench(model, **FIFO, underflow_checking="OFF").run(rows)
    assert column(got, flag) == [1, None, None, 1]


def test_dcfifo_mixed_widths_puts_the_first_word_lowest():
    bench = Bench("dcfifo_mixed_widths", **FIFO, lpm_width_r=16, lpm_widthu_r=3)
    rows = [{"wrreq": int(t < 5), "data": t + 1, "rdreq": int(t > 12)} for t in range(16)]
    assert column(bench.run(rows), "q")[13:] == [0x0201, 0x0403, 0x0403]


XPM = {"MEMORY_SIZE": 64, "MEMORY_INIT_PARAM": "a1,b2,c3"}
XPM_WORDS = [0xA1, 0xB2, 0xC3, 0, 0, 0, 0, 0]
XPM_MODES = {"read_first": "old", "write_first": "new", "no_change": "hold"}


@pytest.mark.parametrize(("latency", "mode"), list(enumerate(XPM_MODES, 1)))
@pytest.mark.parametrize("kind", ["spram", "tdpram"])
def test_xpm_ram_reads_during_its_own_write(kind, latency, mode):
    options = {"READ_LATENCY_A": latency, "WRITE_MODE_A": mode, "READ_RESET_VALUE_A": "5e"}
    bench = Bench(f"xpm_memory_{kind}", **XPM, WRITE_DATA_WIDTH_A=8, **options)
    rows = bench.random(300, addra=None, dina=None, wea=0.4, ena=0.8, regcea=1.0, rsta=0.0)
    rows = [row | ({"enb": 0} if kind == "tdpram" else {}) for row in rows]
    accesses = [
        (r["addra"], r["wea"] and (r["addra"], r["dina"]), 0) if r["ena"] else (None, 0, 0)
        for r in rows
    ]
    expected = port_reads(XPM_WORDS, accesses, own=XPM_MODES[mode], first=0x5E)
    assert column(bench.run(rows), "douta") == late(expected, latency - 1, 0x5E)


@pytest.mark.parametrize(
    ("kind", "options", "other"),
    [
        ("sdpram", {"WRITE_MODE_B": "read_first"}, "old"),
        ("sdpram", {"WRITE_MODE_B": "no_change"}, "x"),
        ("sdpram", {"WRITE_MODE_B": "read_first", "CLOCKING_MODE": "independent_clock"}, "x"),
        ("dpdistram", {}, "old"),
    ],
)
def test_xpm_ram_reads_during_the_other_ports_write(kind, options, other):
    bench = Bench(f"xpm_memory_{kind}", **XPM, WRITE_DATA_WIDTH_A=8, READ_LATENCY_B=1, **options)
    rows = bench.random(300, addra=None, dina=None, addrb=None, wea=0.4, ena=1.0, enb=1.0, rstb=0.0)
    accesses = [(r["addrb"], 0, r["wea"] and (r["addra"], r["dina"])) for r in rows]
    assert column(bench.run(rows), "doutb") == port_reads(XPM_WORDS, accesses, other=other)


@pytest.mark.parametrize(("kind", "p"), [("sprom", "a"), ("dprom", "b")])
def test_xpm_rom_resets_and_enables_only_its_last_register(kind, p):
    words = some_words(8, 8)
    Path("rom.mem").write_text("@0\n" + "\n".join(f"{word:02x}" for word in words))
    bench = Bench(
        f"xpm_memory_{kind}", MEMORY_SIZE=64, READ_DATA_WIDTH_A=8, MEMORY_INIT_FILE="rom.mem"
    )
    rows = bench.random(200, **{f"addr{p}": None, f"en{p}": 0.8, f"regce{p}": 0.7, f"rst{p}": 0.1})
    latch = register = 0
    for row, got in zip(rows, bench.run(rows), strict=True):
        address, enable, regce, reset = row.values()
        register = 0 if reset else latch if regce else register
        latch = words[address] if enable else latch
        assert got[f"dout{p}"] == register


XPM_FIFO = {"FIFO_WRITE_DEPTH": 16, "WRITE_DATA_WIDTH": 8, "USE_ADV_FEATURES": "1101"}


@pytest.mark.parametrize(
    ("kind", "latencies"),
    [("sync", {"room": 16, "to_read": 1}), ("async", {"room": 15, "to_read": 6, "to_write": 6})],
)
def test_xpm_fifo(kind, latencies):
    bench = Bench(f"xpm_fifo_{kind}", **XPM_FIFO)
    rows = bench.random(600, wr_en=FILL_AND_DRAIN[0], din=None, rd_en=FILL_AND_DRAIN[1], rst=0.0)
    *starting, before = (got := bench.run([dict.fromkeys(rows[0], 0)] * 40 + rows))[:40]
    assert starting[0]["wr_rst_busy"] and not before["wr_rst_busy"]
    states = fifo_states([(r["wr_en"], r["din"], r["rd_en"]) for r in rows], **latencies)
    for row, now, (_, empty, full, last) in zip(rows, got[40:], states, strict=True):
        assert (now["empty"], now["full"], now["dout"]) == (empty, full, last)
        assert now["overflow"] == (row["wr_en"] and before["full"])
        assert now["underflow"] == (row["rd_en"] and before["empty"])
        assert now["data_valid"] == (row["rd_en"] and not before["empty"])
        before = now


def test_xpm_fifo_with_fall_through_shows_a_word_in_three_clocks_and_holds_two_more():
    bench = Bench("xpm_fifo_sync", **XPM_FIFO, READ_MODE="fwft", FIFO_READ_LATENCY=0)
    rows = [
        {"rst": 0, "din": t, "wr_en": int(10 <= t < 40), "rd_en": int(t >= 50)} for t in range(80)
    ]
    got = bench.run(rows)
    assert column(got, "empty").index(0) == 12
    assert [row["dout"] for row in got[49:] if not row["empty"]] == list(range(10, 28))


@pytest.mark.parametrize("clocking", ["common_clock", "independent_clock"])
def test_xpm_fifo_axis_passes_every_beat_in_order(clocking):
    bench = Bench("xpm_fifo_axis", FIFO_DEPTH=16, TDATA_WIDTH=16, CLOCKING_MODE=clocking)
    fields = ["tdata", "tstrb", "tkeep", "tlast", "tid", "tdest", "tuser"]
    flags = {"s_axis_tvalid": FILL_AND_DRAIN[0], "m_axis_tready": FILL_AND_DRAIN[1]}
    rows = bench.random(600, **{f"s_axis_{f}": None for f in fields}, **flags, s_aresetn=1.0)
    sent, received = [], []
    for row, before in zip(rows[1:], bench.run(rows), strict=False):
        if row["s_axis_tvalid"] and before["s_axis_tready"]:
            sent.append([row[f"s_axis_{f}"] for f in fields])
        if row["m_axis_tready"] and before["m_axis_tvalid"]:
            received.append([before[f"m_axis_{f}"] for f in fields])
    assert len(received) > 100 and received == sent[: len(received)]


def gowin(model, byte, **parameters):
    """With 32 known bytes at the bottom."""
    words = some_words(32, byte)
    return Bench(model, INIT_RAM_00=f"{32 * byte}'h{packed(words, byte):x}", **parameters), words


def gowin_rows(bench, addresses, **inputs):
    rows = bench.random(300, **dict.fromkeys(addresses, 8), **inputs)
    return rows, [row | {name: row[name] << 3 for name in addresses} for row in rows]


BYTES = pytest.mark.parametrize(("x9", "byte"), [("", 8), ("X9", 9)])


@BYTES
@pytest.mark.parametrize(("mode", "own"), list(enumerate(["hold", "new", "old"])))
def test_gowin_sp(x9, byte, mode, own):
    bench, words = gowin(f"SP{x9}", byte, BIT_WIDTH=byte, WRITE_MODE=mode, BLK_SEL=1)
    rows, pins = gowin_rows(bench, ["AD"], DI=1 << byte, WRE=0.4, BLKSEL=2, CE=0.9, RESET=0.0)
    accesses = [
        (r["AD"], r["WRE"] and (r["AD"], r["DI"]), 0) if r["CE"] and r["BLKSEL"] else (None, 0, 0)
        for r in rows
    ]
    assert column(bench.run(pins), "DO") == port_reads(words, accesses, own=own)


@BYTES
def test_gowin_prom_with_its_output_register(x9, byte):
    bench, words = gowin(f"pROM{x9}", byte, BIT_WIDTH=2 * byte, READ_MODE=1)
    got = bench.run([{"AD": i << 4, "CE": 1, "OCE": 1, "RESET": 0} for i in range(16)])
    assert column(got, "DO") == late([packed(words[i : i + 2], byte) for i in range(0, 32, 2)], 1)


@BYTES
@pytest.mark.parametrize("simple", [True, False])
def test_gowin_with_two_ports(x9, byte, simple):
    model, data, q, write = ("SDP", "DI", "DO", "CEA") if simple else ("DP", "DIA", "DOB", "WREA")
    bench, words = gowin(f"{model}{x9}B", byte, BIT_WIDTH_0=byte, BIT_WIDTH_1=byte)
    inputs = {"CEA": 1.0, "CEB": 1.0, "BLKSELA": 0.0, "BLKSELB": 0.0, "RESETB": 0.0}
    inputs |= {data: 1 << byte, write: 0.4} | ({} if simple else {"WREB": 0.0})
    rows, pins = gowin_rows(bench, ["ADA", "ADB"], **inputs)
    accesses = [(r["ADB"], 0, r[write] and (r["ADA"], r[data])) for r in rows]
    assert column(bench.run(pins), q) == port_reads(words, accesses, other="x")


def pins(name, width, value, lowest=0):
    return {f"{name}{i + lowest}": value >> i & 1 for i in range(width)}


def bus(row, name, width):
    bits = [row[f"{name}{i}"] for i in range(width)]
    return None if None in bits else packed(bits, 1)


@pytest.mark.parametrize(
    ("mode", "own"), [("NORMAL", "hold"), ("WRITETHROUGH", "new"), ("READBEFOREWRITE", "old")]
)
def test_dp16kd(mode, own):
    words, rng = some_words(16, 18), random.Random(1)
    bench = Bench("DP16KD", WRITEMODE_B=mode, INITVAL_00=f"0x{packed(words, 20):080X}")
    accesses, rows = [], []
    for _ in range(300):
        row, writes = {}, []
        for port in "AB":
            address, word, write = rng.randrange(8), rng.getrandbits(18), int(rng.random() < 0.3)
            row |= pins(f"AD{port}", 14, address << 4 | 3) | pins(f"DI{port}", 18, word)
            row[f"WE{port}"] = write
            writes.append(write and (address, word))
        accesses.append((address, *writes[::-1]))
        rows.append(row)
    got = [bus(row, "DOB", 18) for row in bench.run(rows)]
    assert got == port_reads(words, accesses, own=own, other="x")


@pytest.mark.parametrize(
    ("width", "shift", "expected"),
    [
        (36, 5, [packed([0x0C3, 0, 0x1A1, 0x0B2], 9)]),
        (9, 3, [0x1A1, 0x0B2, 0x0C3, 0]),
        (4, 2, [1, 0xA, 2, 0xB, 3, 0xC]),
    ],
)
def test_pdpw16kd_reads_at_each_width(width, shift, expected):
    write = pins("DI", 36, packed([0x1A1, 0x0B2, 0x0C3, 0x1D4], 9)) | pins("BE", 4, 0b0111)
    rows = [
        write | pins("ADW", 9, 0) | {"CEW": int(i < 0)} | pins("ADR", 14, max(i, 0) << shift)
        for i in range(-1, len(expected))
    ]
    got = Bench("PDPW16KD", DATA_WIDTH_R=width).run(rows)
    assert [bus(row, "DO", width) for row in got] == [None, *expected]


def test_sb_ram40_4k():
    words = some_words(16, 16)
    bench = Bench("SB_RAM40_4K", INIT_0=f"256'h{packed(words, 16):x}")
    rows = bench.random(300, RADDR=8, WADDR=8, WDATA=None, WE=0.4, RE=1.0)
    accesses = [(r["RADDR"], 0, r["WE"] and (r["WADDR"], r["WDATA"])) for r in rows]
    assert column(bench.run(rows), "RDATA") == port_reads(words, accesses, other="x")


@pytest.mark.parametrize(("mode", "used"), [(1, 0x5555), (2, 0x2222), (3, 0x0808)])
def test_sb_ram40_4k_uses_some_of_its_pins_when_narrow(mode, used):
    words = some_words(1 << mode, 16)
    steps = [(write, i << 8, word) for write in (1, 0) for i, word in enumerate(words)]
    rows = [{"WE": w, "RE": 1 - w, "WADDR": a, "RADDR": a, "WDATA": d} for w, a, d in steps]
    got = Bench("SB_RAM40_4K", WRITE_MODE=mode, READ_MODE=mode).run(rows)
    assert column(got, "RDATA")[len(words) :] == [word & used for word in words]
