"""AXI4-Lite from one clock to another."""

from amaranth import ClockDomain, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import AsyncFFSynchronizer, FFSynchronizer
from amaranth.lib.wiring import In, Out

from bitisp_rtl.ports import AXI_LITE

DRAIN = 12  # clocks in which the core's side finishes an access, and drops the answer


def _synchronised(m: Module, name: str, value: Value, domain: str, init: int = 0) -> Signal:
    seen = Signal(name=f"{name}_seen")
    m.submodules[f"{name}_cdc"] = FFSynchronizer(
        value, seen, o_domain=domain, init=init, reset_less=False
    )
    return seen


class BusCrossing(wiring.Component):
    """Carries one access at a time to the core's clock, on a four-phase handshake. Address, data
    and answer hold still while they cross.

    Either reset takes the handshake down on both sides. An access that the core's reset has cut
    off is made again, so that the host always gets its answer.
    """

    def __init__(self) -> None:
        host = {"host": Out(AXI_LITE), "clk": In(1), "resetn": In(1), "host_irq": Out(1)}
        super().__init__(host | {"core": In(AXI_LITE), "irq": In(1)})

    def _link(self, m: Module) -> tuple[Signal, Signal]:
        """Whether it is down: at once, and as the bus's clock sees it."""
        core_reset = Signal(reset_less=True)
        bus_reset = Signal(reset_less=True)
        draining = Signal()
        down = Signal()
        m.d.sync += core_reset.eq(ResetSignal())
        m.d.bus += bus_reset.eq(~self.resetn)
        m.submodules.drain_cdc = AsyncFFSynchronizer(core_reset | bus_reset, draining, stages=DRAIN)
        m.submodules.link_cdc = AsyncFFSynchronizer(draining, down, o_domain="bus", stages=4)
        return down, _synchronised(m, "down", down, "bus", init=1)

    def elaborate(self, platform: None) -> Module:
        m, host, core = Module(), self.host, self.core
        m.domains.bus = bus = ClockDomain(local=True)
        m.d.comb += [bus.clk.eq(self.clk), bus.rst.eq(~self.resetn)]
        down, down_seen = self._link(m)

        pending = Signal()
        read_is_next = Signal()
        was_write = Signal(reset_less=True)
        # While the link is down, the core's side may still be reading what is held.
        free = ~(pending | down_seen | host.awready | host.arready | host.bvalid | host.rvalid)
        write = host.awvalid & host.wvalid & ~(host.arvalid & read_is_next)
        m.d.bus += [host.awready.eq(free & write), host.arready.eq(free & host.arvalid & ~write)]
        m.d.comb += host.wready.eq(host.awready)
        address, data, strobes = (
            Signal(len(like), name=f"held_{name}", reset_less=True)
            for name, like in (
                ("address", host.awaddr),
                ("data", host.wdata),
                ("strobes", host.wstrb),
            )
        )
        with m.If(host.awready | host.arready):
            m.d.bus += [pending.eq(1), was_write.eq(host.awready), read_is_next.eq(host.awready)]
            m.d.bus += address.eq(Mux(host.awready, host.awaddr, host.araddr))
        with m.If(host.awready):
            m.d.bus += [data.eq(host.wdata), strobes.eq(host.wstrb)]

        request = Signal()
        answered = Signal()
        asked = _synchronised(m, "request", request & ~down, "sync")
        m.d.sync += answered.eq(core.bvalid | core.rvalid)
        m.d.comb += [
            *(valid.eq(asked & was_write) for valid in (core.awvalid, core.wvalid)),
            core.arvalid.eq(asked & ~was_write),
            *(ready.eq(~asked) for ready in (core.bready, core.rready)),
            *(port.eq(address) for port in (core.awaddr, core.araddr)),
            core.wdata.eq(data),
            core.wstrb.eq(strobes),
        ]

        acknowledged = _synchronised(m, "answer", answered, "bus")
        m.d.bus += request.eq(pending & ~acknowledged & ~down_seen)
        with m.If(request & acknowledged & ~down_seen):
            m.d.bus += [pending.eq(0), host.bvalid.eq(was_write), host.rvalid.eq(~was_write)]
            m.d.bus += [
                host.bresp.eq(core.bresp),
                host.rresp.eq(core.rresp),
                host.rdata.eq(core.rdata),
            ]
        with m.If((host.bvalid & host.bready) | (host.rvalid & host.rready)):
            m.d.bus += [host.bvalid.eq(0), host.rvalid.eq(0)]
        m.d.comb += self.host_irq.eq(_synchronised(m, "irq", self.irq, "bus"))
        return m
