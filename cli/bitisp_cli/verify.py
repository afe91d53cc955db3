"""`bitisp verify`: its options. What it does with them is in `verification`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from bitisp_cli import options

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions


def _in_panel(panel: str, *names: str, **keywords: Any) -> Any:
    return Option(*names, rich_help_panel=panel, **keywords)


def _own(*names: str, **keywords: Any) -> Any:
    return _in_panel(options.OWN_RTL, *names, **keywords)


def _results(*names: str, **keywords: Any) -> Any:
    return _in_panel("Reports and regressions", *names, **keywords)


def verify(
    inputs: Annotated[
        list[Path] | None,
        Argument(metavar="INPUT", help="Pictures or raws. Default: the built-in stimulus."),
    ] = None,
    config_files: Annotated[
        list[Path] | None,
        Option("--config", "-c", metavar="FILE", help="TOML config. Repeat it to try several."),
    ] = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    as_video: options.AsVideo = False,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Sweep every input pixel.")] = False,
    size: options.Size = None,
    seed: options.Seed = 1,
    vary: Annotated[
        int, Option(min=0, metavar="N", help="N more runs with other settings, random and extreme.")
    ] = 0,
    stalls: Annotated[
        float | None,
        Option(
            min=0, max=1, metavar="SHARE", help="Of the time, 0 to 1, in which each side stalls."
        ),
    ] = None,
    stress: Annotated[
        bool, Option("--stress", help="Also try resets, broken frames, other sizes and long gaps.")
    ] = False,
    simulator: Annotated[
        Literal["verilator", "icarus"], Option(help="icarus is slow, but sees X and Z.")
    ] = "verilator",
    engine: options.Engine = None,
    fixed: options.Fixed = False,
    exact: Annotated[
        bool, Option("--exact", help="Compile the exported values file too; a new value rebuilds.")
    ] = False,
    waves: Annotated[bool, Option("--waves", help="Keep a VCD trace, as waves.vcd.")] = False,
    waves_file: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the trace here instead.")
    ] = None,
    rtl: options.Rtl = None,
    top: options.Top = None,
    ports: Annotated[
        Path | None, _own(metavar="FILE", help="A TOML port map; see `bitisp ports`.")
    ] = None,
    includes: options.Includes = None,
    defines: options.Defines = None,
    parameters: options.Parameters = None,
    model: Annotated[
        str | None, _own(metavar="FILE.py:FUNCTION", help="Your model, in place of the stages.")
    ] = None,
    expected: Annotated[
        list[Path] | None, _own(metavar="FILE", help="Frames that your model wrote. Repeatable.")
    ] = None,
    expected_raw: Annotated[
        str | None, _own(metavar="LAYOUT", help="As --raw, for a headerless --expected.")
    ] = None,
    tolerance: Annotated[
        int, _own(min=0, metavar="CODES", help="Let each sample differ by this much.")
    ] = 0,
    ignore_border: Annotated[
        int, _own(min=0, metavar="PIXELS", help="Check no colour this near an edge.")
    ] = 0,
    coverage: Annotated[
        bool, _own("--coverage", help="Say which lines never ran, and write coverage.info.")
    ] = False,
    coverage_file: Annotated[
        Path | None, _own(metavar="FILE", help="Write that lcov file here instead.")
    ] = None,
    save_actual: Annotated[
        Path | None, _results(metavar="FILE", help="Write the frames that the RTL gave.")
    ] = None,
    report: Annotated[Path | None, _results(metavar="FILE", help="Write an HTML page.")] = None,
    junit: Annotated[Path | None, _results(metavar="FILE", help="Write JUnit XML.")] = None,
    jobs: Annotated[
        int,
        _results("--jobs", "-j", min=1, metavar="N", help="Runs, or parts of a sweep, at once."),
    ] = 1,
    scheduler: Annotated[
        str | None, _results(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    as_json: options.Json = False,
    edges: options.Edges = None,
    *,
    reading: "ReadOptions",
    plugins: tuple[Path, ...],
) -> None:
    """Run the same frames through the model and the RTL, and compare every bit."""
    from bitisp import BitispError
    from bitisp.io.files import refuse_overwrite, require_suffix
    from bitisp.io.guard import protect_others, starts_like
    from bitisp_cli import verification
    from bitisp_sim.options import Options
    from bitisp_sim.regression.job import Job
    from bitisp_sim.targets.user_rtl import SOURCE_SUFFIXES

    # A shell's `--rtl *.v` gives only the first file to the option.
    sources = [
        *(rtl or ()),
        *(p for p in inputs or () if rtl and p.suffix.lower() in SOURCE_SUFFIXES),
    ]
    pictures = [path for path in inputs or () if path not in sources]
    if pictures and (exhaustive or size):
        raise BitispError("--exhaustive and --size make their own stimulus, and take no INPUT")
    trace = waves_file or (Path("waves.vcd") if waves else None)
    lcov = coverage_file or (Path("coverage.info") if coverage else None)
    given = [*pictures, *sources, *(config_files or ()), *(expected or ()), ports]
    refuse_overwrite([report, junit, trace, lcov, save_actual], given)
    if save_actual:
        verification.protect_numbered(save_actual, given)
    if lcov and not coverage_file:
        protect_others({lcov: starts_like(rb"TN:\nSF:|\Z")}, "verify", "give --coverage-file")
    if trace and not waves_file:
        ours = starts_like(rb"(?s).*(bitisp_harness|scope module adapter)")
        protect_others({trace: ours}, "verify", "give --waves-file")
    require_suffix(report, "--report", ".html", ".htm")
    require_suffix(junit, "--junit", ".xml")
    require_suffix(trace, "--waves-file", ".vcd")
    require_suffix(lcov, "--coverage-file", ".info", ".lcov")
    design = verification.user_rtl(sources, top, ports, includes, defines, parameters)
    own = verification.user_model(model, expected or (), expected_raw)
    template = Job(
        "",
        {},
        stages=tuple(stages or ()),
        video=as_video,
        exhaustive=exhaustive,
        size=options.parse_size(size),
        reading=reading,
        options=Options(
            seed,
            stalls,
            simulator,
            engine,
            design,
            exact,
            trace,
            bool(report),
            own,
            vary,
            tolerance,
            ignore_border,
            stress=stress,
            any_size=not (size or pictures),
            coverage=bool(lcov),
            save_actual=save_actual,
        ),
        plugins=plugins,
    )
    settings = options.with_core(overrides, fixed, edges)
    work = verification.plan(
        template, pictures, config_files or [], settings, remote=bool(scheduler)
    )
    results = verification.run(work, jobs, scheduler, quiet=as_json)
    raise Exit(
        verification.conclude(results, template.options, report, junit, lcov, as_json=as_json)
    )
