"""What a release promises, as plain data, gathered from whichever bitisp is installed.

`python tests/release/facts.py COMMIT > tests/release/COMMIT.json` records a release.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
import typing
from pathlib import Path

import numpy as np
import typer.main
from pydantic import BaseModel

from bitisp import Pipeline, Video, load_config, write_frame
from bitisp.stages import STAGES
from bitisp_cli.main import app, main
from bitisp_rtl import RegisterMap

HERE = Path(__file__).parent
STORED = {"d2cbc34": HERE / "stored", "2b510be": HERE / "stored_2b510be"}
PLUGINS = ("contrast.py", "contrast_rtl.py", "despeckle.py", "fold.py")
ROM_FORMATS = "memh memb coe mif ihex lattice gowin c verilog vhdl csv"

SELECTION = "absolute clamp distance is_less maximum minimum ordered select"

# The packages' exports, then what the guide to writing a stage imports or points to.
API = {
    "bitisp": "BitispError Config Pipeline Video load_config load_plugin read_frame write_frame",
    "bitisp_rtl": "RegisterMap export",
    "bitisp_sim": "Result Scoreboard UserRtl verify",
    "bitisp.blocks.smoothing": "Smoother",
    "bitisp.fixed": f"Fixed Format Table Word load_engine {SELECTION}",
    "bitisp.neighbourhood": "Neighbourhood",
    "bitisp.params": "Params Rounded Smoothed Windowed",
    "bitisp.rom.load": "Layout read_table",
    "bitisp.stage": "Lookalike Setting Stage",
    "bitisp_rtl.arithmetic": "add dot less mix multiply normalise requantise subtract weigh",
    "bitisp_rtl.blocks.smoothing": "follow",
    "bitisp_rtl.neighbourhood": "Neighbourhood",
    "bitisp_rtl.pipe": "Net Pipe",
    "bitisp_rtl.selection": SELECTION,
    "bitisp_rtl.stage": "Beat StageRtl",
    "bitisp_rtl.tables": "Interpolator Store",
    "bitisp_rtl.values": "Rom",
    "bitisp_rtl.window": "window",
}


def configs(release):
    return sorted(STORED[release].glob("config_*.toml"))


def plugins_of(config):
    return [config.with_name(name) for name in PLUGINS] if "plugins" in config.name else []


def config_options(config):
    return ["-c", config, *(f"--plugin={path}" for path in plugins_of(config))]


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def noise(name, shape, bits):
    """Codes that depend on no library's random numbers."""
    stream = hashlib.shake_128(name.encode()).digest(2 * int(np.prod(shape)))
    return np.frombuffer(stream, "<u2").reshape(shape) >> 16 - bits


def command(*arguments):
    """What the command line prints."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        with contextlib.suppress(SystemExit):
            main([str(argument) for argument in arguments])
    return out.getvalue()


@contextlib.contextmanager
def in_a_copy_of_stored():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(STORED["d2cbc34"], ".", dirs_exist_ok=True)
        yield


def _choices(annotation):
    if isinstance(annotation, str):
        return [annotation]
    return [choice for inner in typing.get_args(annotation) for choice in _choices(inner)]


def flags(group=None, path="bitisp"):
    group, found = group or typer.main.get_command(app), {}
    arguments = [p for p in group.params if p.param_type_name == "argument"]
    for p in group.params:
        names = [f"#{arguments.index(p)}"] if p in arguments else p.opts + p.secondary_opts
        for name in names:
            found[f"{path} {name}"] = {
                "default": str(p.default),
                "required": p.required,
                "takes_value": not getattr(p, "is_flag", False),
                "repeats": p.multiple or p.nargs == -1,
                "choices": dict.fromkeys(_choices(p.type_descriptor.annotation), True),
            }
    for name, inner in getattr(group, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def _parameters(function):
    found = {}
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        required = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        found[p.name] = {"required": required}
        if p.kind != p.KEYWORD_ONLY:
            found[p.name]["place"] = place
        if isinstance(p.default, bool | int | float | str):
            found[p.name]["default"] = p.default
    return found


def api():
    found = {}
    for module, names in API.items():
        for name in names.split():
            thing, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
            if not inspect.isclass(thing):
                found[path] = _parameters(thing)
                continue
            found[path] = {} if issubclass(thing, Exception | BaseModel) else _parameters(thing)
            ours = [base for base in thing.__mro__ if base.__module__.startswith("bitisp")]
            members = {key for base in ours for key in vars(base)}
            members |= set(getattr(thing, "model_fields", ()))
            if dataclasses.is_dataclass(thing):
                members |= {field.name for field in dataclasses.fields(thing)}
            for key in sorted(key for key in members if not key.startswith(("_", "model_"))):
                member = getattr(thing, key, None)
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                found[f"{path}.{key}"] = _parameters(member) if is_method else {}
    return found


def _keys(value):
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return {"[]": _keys(value[0])}
    return {key: _keys(item) for key, item in value.items()} if isinstance(value, dict) else {}


def json_keys():
    design = "--rtl design.f --top stored --ports ports_axi.toml --size 8x4"
    lines = [
        "init",
        "run picture.png -o out.png",
        "verify --size 8x8",
        f"verify --stage ccm --set bits=8 {design}",
        "verify missing.png",
        "rtl --stage ccm -o core",
        "rom",
        "rom gamma",
        "rom gamma -o gamma.coe",
        "vectors --stage ccm --top mine --size 4x4 -o vectors",
        "synth --stage ccm --target xc7",
        "calibrate ccm chart.csv",
        "calibrate awb lights.csv",
        "calibrate lut3d chart.csv chart.csv -o match.cube",
        "calibrate tone picture.png -o fitted.csv",
        "cct picture.png",
        "enhance picture.png -o enhanced.png",
        "palette indexed.png -o ordered.png",
        "compare picture.png enhanced.png",
        "ports --rtl design.f --top stored",
        "tonemap picture.png -o mapped.png",
        "run picture.png --preset photo -o photo.png",
    ]
    from PIL import Image

    with in_a_copy_of_stored():
        write_frame("picture.png", noise("picture", (48, 64, 3), 7) + 60, Video(8))
        Image.open("picture.png").quantize(16).save("indexed.png")
        return {line: _keys(json.loads(command(*line.split(), "--json"))) for line in lines}


def pixels(config, engine="numpy"):
    """Each frame of a video under changing light, with the statistics that it leaves."""
    with STAGES.with_files(plugins_of(config)):
        pipeline, name, found = Pipeline(load_config(config), engine=engine), config.name, []
    video = pipeline.input
    for index in range(4):
        frame = noise(f"{name}{index}", video.shape(70, 37), video.bits)
        if index:
            frame = frame >> (noise(f"light{index}", video.shape(70, 1), 1) + index - 1)
            frame[..., 0] >>= index % 2
        out = pipeline.process(frame)
        found.append([digest(out.astype("<u2").tobytes()), list(out.shape), pipeline.statistics])
    return found


def roms(path):
    config, found = config_options(path), {}
    for table in json.loads(command("rom", *config, "--json"))["tables"]:
        for form in ROM_FORMATS.split() if table["table"] == "gamma" else ["memh"]:
            text = command("rom", table["table"], *config, "--format", form)
            found[f"{table['table']} {form}"] = digest(text.encode())
    return found


def hardware(config):
    """The exported core's files and ports, and its whole register map with `shape`."""
    with in_a_copy_of_stored():
        files = json.loads(command("rtl", *config_options(config), "-o", "core", "--json"))["files"]
        template = Path("core/bitisp_instance.vh").read_text()
    widths = {port: top for top, port in re.findall(r"wire (\S*) +bitisp_(\w+);", template)}
    ports = re.findall(r"\.(\w+)\(.*// (in|out)", template)
    with STAGES.with_files(plugins_of(config)):
        registers = RegisterMap(load_config(config))
        writes = registers.writes()
    return {
        "files": dict.fromkeys(files, True),
        "ports": [f"{way} {port}{widths.get(port, '')}" for port, way in ports],
        "registers": [
            f"{r.address:#x} {r.name} {r.access} reset={r.reset:#x} limits={r.limits} "
            + " ".join(f"{f.name}@{f.low}:{f.fmt}" for f in r.fields)
            for r in registers
        ],
        "writes": digest(repr(writes).encode()),
    }


PER_CONFIG = {"pixels": pixels, "roms": roms, "hardware": hardware}

if __name__ == "__main__":
    facts = {"flags": flags(), "api": api(), "json": json_keys()}
    for kind, fact in PER_CONFIG.items():
        facts |= {f"{kind} {config.name}": fact(config) for config in configs(sys.argv[1])}
    groups = (
        f"{json.dumps(group)}: "
        + (
            "{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in of.items()) + "\n}"
            if isinstance(of, dict)
            else json.dumps(of)
        )
        for group, of in facts.items()
    )
    print("{\n" + ",\n".join(groups) + "\n}")
