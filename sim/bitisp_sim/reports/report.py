"""Results as a self-contained HTML page, and as JUnit XML."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from jinja2 import Environment, PackageLoader, StrictUndefined

from bitisp_sim.coverage import Coverage
from bitisp_sim.reports.evidence import ERROR_COLOURS
from bitisp_sim.result import Result

_EDGES = (1, 2, 3, 4, 8, 16, 64, 256)  # the least size of error in each bar


def _bars(errors: Mapping[int, int]) -> list[dict[str, object]]:
    """The error histogram, with heights on a log scale so that one wrong sample shows."""
    spans = list(zip(_EDGES, [*(edge - 1 for edge in _EDGES[1:]), math.inf], strict=True))
    ranges = [*((-high, -low) for low, high in reversed(spans)), (0, 0), *spans]
    counts = [sum(n for error, n in errors.items() if low <= error <= high) for low, high in ranges]
    tallest = math.log1p(max(counts)) or 1

    def label(low: float, high: float) -> str:
        near = min(low, high, key=abs)
        return f"{near:+}".replace("+0", "0") + "…" * (low != high)

    return [
        {
            "label": label(*span),
            "count": n,
            "height": math.log1p(n) / tallest,
            "exact": span == (0, 0),
        }
        for span, n in zip(ranges, counts, strict=True)
    ]


def html_report(
    results: Sequence[Result],
    design: str,
    versions: Mapping[str, str],
    coverage: Coverage | None = None,
) -> str:
    templates = Environment(
        loader=PackageLoader("bitisp_sim.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters.update(
        bars=_bars, base64=lambda data: base64.b64encode(data).decode(), grouped="{:,}".format
    )
    page = templates.get_template("report.html.j2")
    ramp = ", ".join(f"rgb({r} {g} {b})" for r, g, b in ERROR_COLOURS)
    return page.render(
        results=results, design=design, versions=versions, coverage=coverage, ramp=ramp
    )


def _xml_text(text: str) -> str:
    """XML has no way to write a control character."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def junit_report(results: Sequence[Result]) -> bytes:
    errors = sum(bool(result.error) for result in results)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="bitisp verify",
        tests=str(len(results)),
        errors=str(errors),
        failures=str(sum(not result.passed for result in results) - errors),
        time=f"{sum(result.simulate_seconds for result in results):.3f}",
    )
    for result in results:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname=".".join(["bitisp", *result.stages]),
            name=_xml_text(result.name),
            time=f"{result.simulate_seconds:.3f}",
        )
        if not result.passed:
            kind, message = "error" if result.error else "failure", _xml_text(result.summary())
            ElementTree.SubElement(case, kind, message=message).text = _xml_text(str(result))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
