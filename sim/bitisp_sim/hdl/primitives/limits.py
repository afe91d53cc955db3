"""The values of parameters that the models implement."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from bitisp import BitispError
from bitisp_sim.hdl.primitives.instances import Instance

Choices = Sequence[str] | Sequence[int]

_SWITCH = ("ON", "OFF")
_RESET = ("SYNC", "ASYNC")
_CLOCKS = ("CLOCK0", "CLOCK1")
_WRITE_MODES = ("read_first", "write_first", "no_change")
_GOWIN_MODES: dict[str, Choices] = {
    "READ_MODE*": (0, 1),
    "WRITE_MODE*": (0, 1, 2),
    "BLK_SEL*": range(8),
    "RESET_MODE": _RESET,
}

# By models, then by parameters. For one that is not here, every value works.
_CHOICES: dict[str, dict[str, Choices]] = {
    "altsyncram": {
        "operation_mode": ("ROM", "SINGLE_PORT", "DUAL_PORT", "BIDIR_DUAL_PORT"),
        "outdata_reg_?": ("UNREGISTERED", "UNUSED", *_CLOCKS),
        "address_reg_b": _CLOCKS,
        "outdata_aclr_?": ("NONE", "UNUSED", "CLEAR0", "CLEAR1"),
        "[!o]*_aclr_?": ("NONE", "UNUSED"),
        "clock_enable_*put_?": ("NORMAL", "BYPASS", "ALTERNATE"),
        "read_during_write_mode_port_?": (
            "NEW_DATA_NO_NBE_READ",
            "NEW_DATA_WITH_NBE_READ",
            "OLD_DATA",
            "DONT_CARE",
        ),
        "read_during_write_mode_mixed_ports": ("OLD_DATA", "DONT_CARE"),
        "init_file_layout": ("UNUSED", "PORT_A", "PORT_B"),
        "power_up_uninitialized": ("TRUE", "FALSE"),
        "ram_block_type": ("AUTO", "M512", "M4K", "M9K", "M10K", "M20K", "M144K", "M-RAM"),
        "ecc_pipeline_stage_enabled": ("FALSE",),
        "enable_ecc": ("FALSE",),
    },
    "altshift_taps": {"power_up_state": ("CLEARED", "DONT_CARE")},
    "?cfifo*": {
        "lpm_showahead": _SWITCH,
        "*flow_checking": _SWITCH,
        "add_*": _SWITCH,
        "enable_ecc": ("FALSE",),
    },
    "scfifo": {"use_eab": _SWITCH, "allow_rwcycle_when_full": _SWITCH},
    "dcfifo*": {
        "use_eab": ("ON",),
        "*_aclr_synch": _SWITCH,
        "clocks_are_synchronized": ("TRUE", "FALSE"),
        "delay_??usedw": (1, 2),
    },
    "xpm_*": {"ECC_MODE": ("no_ecc",), "CLOCKING_MODE": ("common_clock", "independent_clock")},
    "xpm_memory_*": {
        "WAKEUP_TIME": ("disable_sleep",),
        "AUTO_SLEEP_TIME": (0,),
        "IGNORE_INIT_SYNTH": (0,),
        "WRITE_PROTECT": (1,),
        "WRITE_MODE_?": _WRITE_MODES,
        "RST_MODE_?": _RESET,
        "READ_LATENCY_?": range(101),
    },
    # The ports of an UltraRAM act one after the other in each clock.
    "xpm_memory_tdpram": {"MEMORY_PRIMITIVE": ("auto", "block", "bram", "distributed", "lutram")},
    "xpm_fifo_*": {
        "READ_MODE": ("std", "fwft"),
        "PACKET_FIFO": ("false",),
        "WAKEUP_TIME": (0,),
        "RELATED_CLOCKS": (0,),
        "CDC_SYNC_STAGES": range(2, 9),
        "FIFO_READ_LATENCY": range(101),
        "FIFO_*DEPTH": [1 << n for n in range(4, 23)],
    },
    "*16KD": {
        "DATA_WIDTH_[AB]": (1, 2, 4, 9, 18),
        "DATA_WIDTH_R": (1, 2, 4, 9, 18, 36),
        "DATA_WIDTH_W": (36,),
        "REGMODE*": ("NOREG", "OUTREG"),
        "WRITEMODE_?": ("NORMAL", "WRITETHROUGH", "READBEFOREWRITE"),
        "CSDECODE_?": [f"0b{n:03b}" for n in range(8)],
        "RESETMODE": _RESET,
        "ASYNC_RESET_RELEASE": _RESET,
        "INIT_DATA": ("STATIC",),
        **{f"CLK{port}MUX": (f"CLK{port}",) for port in "ABRW"},
    },
    "SB_RAM40_4K": {"*_MODE": range(4)},
    **{
        model: {"BIT_WIDTH*": widths, **_GOWIN_MODES}
        for models, widths in [
            (("SP", "SDPB", "pROM"), (1, 2, 4, 8, 16, 32)),
            (("SPX9", "SDPX9B", "pROMX9"), (9, 18, 36)),
            (("DPB",), (1, 2, 4, 8, 16)),
            (("DPX9B",), (9, 18)),
        ]
        for model in models
    },
}

# The widths of two ports, of which one must be the other times a power of two.
_WIDTHS = [
    ("width_a", "width_b"),
    ("lpm_width", "lpm_width_r"),
    ("WRITE_DATA_WIDTH", "READ_DATA_WIDTH"),
    ("WRITE_DATA_WIDTH_A", "READ_DATA_WIDTH_B"),
    ("READ_DATA_WIDTH_A", "READ_DATA_WIDTH_B"),
]
_HEXADECIMAL = ("READ_RESET_VALUE_A", "READ_RESET_VALUE_B", "DOUT_RESET_VALUE", "USE_ADV_FEATURES")


def _dependent(instance: Instance) -> Iterator[tuple[str, Choices]]:
    """The choices that other parameters narrow."""
    given = instance.parameters

    def is_(name: str, *texts: str) -> bool:
        return name in given and instance.text(name).upper() in texts

    for first, second in _WIDTHS:
        if first in given and second in given and not is_("operation_mode", "ROM", "SINGLE_PORT"):
            halves = [given[first] >> n for n in range(5, 0, -1) if not given[first] % (1 << n)]
            yield second, [*halves, *(given[first] << n for n in range(6))]
    for port in "AB":
        if width := given.get(f"WRITE_DATA_WIDTH_{port}"):
            yield f"READ_DATA_WIDTH_{port}", (width,)
            yield f"BYTE_WRITE_WIDTH_{port}", [n for n in sorted({8, 9, width}) if not width % n]
    if instance.model == "altsyncram":
        for port in "ab":
            enable = instance.text(f"clock_enable_input_{port}")
            yield f"clock_enable_core_{port}", ("USE_INPUT_CLKEN", enable)
            if given[f"width_byteena_{port}"] > 1 and given["byte_size"]:
                yield "byte_size", (-(-given[f"width_{port}"] // given[f"width_byteena_{port}"]),)
    if is_("MEMORY_PRIMITIVE", "ULTRA", "URAM"):
        yield "WRITE_MODE_B", ("read_first",)
    if is_("READ_MODE", "STD") and not given["FIFO_READ_LATENCY"]:
        yield "FIFO_READ_LATENCY", range(1, 101)


def _listed(choices: Choices) -> str:
    if isinstance(choices, range):
        return f"{choices[0]} to {choices[-1]}"
    return ", ".join(map(str, choices))


def _check_features(instance: Instance) -> None:
    """Those of an XPM FIFO. A count can be no wider than the depth needs."""
    given, features = instance.parameters, int(instance.text("USE_ADV_FEATURES") or "0", 16)
    if features & ~0x3F1F:
        raise _refuse(instance, "USE_ADV_FEATURES", f"{features:04X}", "the bits of 3F1F")
    depth = given.get("FIFO_DEPTH") or given["FIFO_WRITE_DEPTH"]
    read_depth = depth * given.get("WRITE_DATA_WIDTH", 1) // given.get("READ_DATA_WIDTH", 1)
    for side, bit, words in (("WR", 2, depth), ("RD", 10, read_depth)):
        name = f"{side}_DATA_COUNT_WIDTH"
        if features >> bit & 1 and given[name] > words.bit_length():
            raise _refuse(instance, name, given[name], f"1 to {words.bit_length()}")


def _refuse(instance: Instance, name: str, value: str | int, takes: str) -> BitispError:
    return BitispError(
        f"{instance}: bitisp's model does not implement {name} = {value!r} (it takes {takes}); "
        "give the vendor's own model to --rtl"
    )


def check_parameters(instance: Instance) -> None:
    tables = (table for models, table in _CHOICES.items() if fnmatchcase(instance.model, models))
    for names, choices in [
        *(rule for table in tables for rule in table.items()),
        *_dependent(instance),
    ]:
        for name in (name for name in instance.parameters if fnmatchcase(name, names)):
            value = (
                instance.text(name) if isinstance(choices[0], str) else instance.parameters[name]
            )
            if str(value).upper() not in (str(choice).upper() for choice in choices):
                raise _refuse(instance, name, value, _listed(choices))
    for name, number in instance.parameters.items():
        text = instance.text(name)
        if name in _HEXADECIMAL and not re.fullmatch(r"(?i)[0-9a-f]*", text):
            raise _refuse(instance, name, text, "hexadecimal digits")
        is_text = number >> 320 or re.fullmatch(r"0x\w+", text, re.ASCII)
        if name.startswith("INITVAL_") and is_text and not re.fullmatch(r"0x[0-9a-fA-F]{80}", text):
            raise _refuse(instance, name, text, "0x and 80 hexadecimal digits")
    if "USE_ADV_FEATURES" in instance.parameters:
        _check_features(instance)
