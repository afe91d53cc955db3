// The least that a simulation can do: clock the core, feed it from memory, and keep nothing.
// Prints its seconds, and the sum of the output words.

#include <chrono>
#include <cstdio>
#include <vector>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    constexpr size_t WIDTH = 1920, PIXELS = WIDTH * 1080;
    std::vector<uint32_t> frame(PIXELS);
    if (fread(frame.data(), 4, PIXELS, fopen(argv[1], "rb")) != PIXELS) return 1;
    const size_t total = PIXELS * atoi(argv[2]);

    Vtop core;
    const auto start = std::chrono::steady_clock::now();
    size_t sent = 0, received = 0, at = 0, x = 0, sum = 0;
    core.m_axis_tready = 1;
    for (size_t cycle = 0; received < total; cycle++) {
        core.aresetn = cycle > 0;
        core.s_axis_tvalid = cycle > 0 && sent < total;
        core.s_axis_tdata = frame[at];
        core.s_axis_tuser = at == 0;
        core.s_axis_tlast = x == WIDTH - 1;
        core.aclk = 0;
        core.eval();
        if (core.s_axis_tvalid && core.s_axis_tready) {
            sent++;
            if (++at == PIXELS) at = 0;
            if (++x == WIDTH) x = 0;
        }
        if (core.m_axis_tvalid) received++, sum += core.m_axis_tdata;
        core.aclk = 1;
        core.eval();
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    printf("%f %zu\n", seconds.count(), sum);
}
