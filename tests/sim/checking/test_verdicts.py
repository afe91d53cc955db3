"""A PASS says what it is worth, and is not given to a design that breaks the handshake."""

from sim.own_rtl import IDENTITY, SIZE, block, failure


def register(*lines, gated=0):
    keys = {"stages": "[ccm]", "ccm__matrix": IDENTITY}
    return [*block("slice", f"tie.gated = {gated}", *lines, **keys), *SIZE]


def test_valid_that_waits_for_ready_fails(bitisp):
    assert "only while ready" in failure(bitisp, *register(gated=1))["fault"]


def test_a_pass_against_the_identity_says_so(bitisp):
    assert "the model changes no pixel" in bitisp(*register()).out


def test_a_pass_names_the_stalls_that_it_did_without(bitisp):
    assert bitisp(*register(), "--json").json["allowed"] == []
    assert bitisp(*register(), "--json", "--stalls", 0).json["allowed"] == ["no stalls"]
    tied = bitisp(*register("tie.m_axis_tready = 1"), "--json").json
    assert tied["passed"] and tied["allowed"] == ["no back-pressure, with m_axis_tready tied"]
