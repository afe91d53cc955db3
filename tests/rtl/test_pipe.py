import pytest
from amaranth.hdl import Fragment

from benchmarks.mutation.shapes import SHAPES
from bitisp_rtl.core.top import Core
from bitisp_rtl.pipe import Pipe
from bitisp_rtl.values import Values


@pytest.mark.long
def test_no_stage_makes_a_pipeline_register_inside_a_condition(monkeypatch):
    """`p.at` may make one, and it would then advance only while that condition holds."""
    register, inside = Pipe._register, set()

    def watched(self, *arguments):
        net = register(self, *arguments)
        inside.update([f"{shape}: {net.value.name}"] * self.m.domain._depth)
        return net

    monkeypatch.setattr(Pipe, "_register", watched)
    for shape in SHAPES:
        Fragment.get(Core(SHAPES[shape].config, Values("bitisp")), None)
    assert not inside
