// Verilator's main loop for the frame bench.
//
// cocotb's own loop serves every VPI callback on every clock edge, which costs as much as the
// design does. This one runs the clock freely, and serves them only when the harness toggles
// `wake` or a cocotb timer is due.

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_vpi.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

extern "C" void vlog_startup_routines_bootstrap();

double sc_time_stamp() { return 0; }  // the runtime asks for it, until the context has a time

namespace {

constexpr size_t BLOCK = 8192;  // pixels
constexpr uint64_t HALF_PERIOD = 5;

struct Pipe {
    FILE* file = nullptr;
    uint64_t pixels[BLOCK];
    size_t at = 0, size = 0;
} source, sink;

std::string plusarg(const std::string& name) {
    const std::string match = Verilated::commandArgsPlusMatch((name + "=").c_str());
    return match.empty() ? match : match.substr(name.size() + 2);
}

void flush_sink() {
    fwrite(sink.pixels, sizeof(uint64_t), sink.at, sink.file);
    fflush(sink.file);
    sink.at = 0;
}

void serve_cocotb(Vtop& top) {
    do {
        top.eval();
        VerilatedVpi::clearEvalNeeded();
        while (VerilatedVpi::callValueCbs()) {}
        VerilatedVpi::callCbs(cbReadWriteSynch);
        VerilatedVpi::doInertialPuts();
    } while (VerilatedVpi::evalNeeded());
    VerilatedVpi::callCbs(cbReadOnlySynch);
}

}  // namespace

extern "C" long long bitisp_read() {
    if (source.at == source.size) {
        source.size = fread(source.pixels, sizeof(uint64_t), BLOCK, source.file);
        source.at = 0;
    }
    return source.size ? source.pixels[source.at++] : -1;
}

extern "C" void bitisp_write(long long pixel) {
    sink.pixels[sink.at++] = pixel;
    if (sink.at == BLOCK) flush_sink();
}

int main(int argc, char** argv) {
    VerilatedContext context;
    context.commandArgs(argc, argv);
    context.fatalOnVpiError(false);  // cocotb probes for features
    context.fatalOnError(false);     // $fatal must not abort with pixels still unwritten
    context.threads(1);
    source.file = fopen(plusarg("source").c_str(), "rb");
    sink.file = fopen(plusarg("sink").c_str(), "wb");
    if (!source.file || !sink.file) return perror("cannot open the pixel pipes"), 1;
    Vtop top(&context, "");

#if VM_TRACE
    VerilatedVcdC trace;
    context.traceEverOn(true);
    top.trace(&trace, 99);
    trace.open(plusarg("waves").c_str());
#endif
    const auto edge = [&](bool level) {
        context.timeInc(HALF_PERIOD);
        top.clk = level;
        top.eval_step();
#if VM_TRACE
        trace.dump(context.time());
#endif
    };

    bool counted = false;
    const auto write_coverage = [&] {
#if VM_COVERAGE
        if (!counted) context.coveragep()->write(plusarg("coverage"));
#endif
        counted = true;
    };

    top.clk = 0;
    top.eval();  // initial values first, or they would overwrite what cocotb sets
    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    for (serve_cocotb(top); !context.gotFinish(); serve_cocotb(top)) {
        const bool asleep = top.wake;
        const uint64_t deadline = VerilatedVpi::cbNextDeadline();
        do {
            edge(true);
            edge(false);
        } while (top.wake == asleep && context.time() < deadline && !context.gotFinish());
        if (top.judged) write_coverage();
        VerilatedVpi::callCbs(cbNextSimTime);
        VerilatedVpi::callTimedCbs();
    }
    write_coverage();
    flush_sink();
    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
}
