"""Pipelined comparisons, and what is chosen by them."""

from amaranth import Mux, Value

from bitisp_rtl.arithmetic import alike, in_pairs, less, subtract
from bitisp_rtl.pipe import Net, Pipe


def is_less(p: Pipe, a: Net, b: Net) -> Net:
    return p.reg("is_less", less, *alike(p, a, b))


def select(p: Pipe, condition: Net, then: Net, otherwise: Net) -> Net:
    """`then` where `condition` is not zero."""
    condition, *choices = p.align(condition, then, otherwise)
    then, otherwise = alike(p, *choices)
    return p.reg("selected", Mux, condition, then, otherwise, frac=then.frac)


def minimum(p: Pipe, *nets: Net) -> Net:
    return in_pairs(lambda a, b: select(p, is_less(p, a, b), a, b), nets)


def maximum(p: Pipe, *nets: Net) -> Net:
    return in_pairs(lambda a, b: select(p, is_less(p, a, b), b, a), nets)


def absolute(p: Pipe, x: Net) -> Net:
    if not x.value.shape().signed:
        return x
    negated = subtract(p, Net(Value.cast(0)), x)
    return p.reg("absolute", lambda v, n: Mux(v[-1], n, v)[: len(v)], x, negated, frac=x.frac)
