// The compiled harness: plays passes (see passes.py) from standard input, and reports each on
// standard output. compiled.py holds the other end, and defines these before this text:
//   INPUT_BYTES, OUTPUT_BYTES      the widths of the two tdata
//   PRIOR_BYTES                    that of the second input's, or 0 if there is none
//   SETTINGS(X), COUNTERS(X)       X applied to each cfg_ and each stat_ port
//   SETTLE_CLOCKS, SPARE_BEATS
// Numbers travel as 64-bit words, and tdata as bytes; both are little-endian, as is the host.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <vector>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

double sc_time_stamp() { return 0; }

namespace harness {

using Word = uint64_t;

void read(void* to, size_t bytes) {
    if (std::fread(to, 1, bytes, stdin) != bytes) std::exit(2);
}

Word read_word() {
    Word word;
    read(&word, sizeof word);
    return word;
}

void write_word(Word word) { std::fwrite(&word, sizeof word, 1, stdout); }

// Runs of going and of pausing in turn, over and over.
class Pattern {
public:
    Pattern() : runs_(read_word()) {
        for (Word& run : runs_) run = read_word();
    }

    bool goes() {
        if (runs_.empty()) return true;
        for (; spent_ == runs_[run_]; spent_ = 0) run_ = (run_ + 1) % runs_.size();
        ++spent_;
        return run_ % 2 == 0;
    }

private:
    std::vector<Word> runs_;
    Word run_ = 0, spent_ = 0;
};

#pragma pack(push, 1)
struct InputBeat {
    uint8_t tdata[INPUT_BYTES], tlast;
};
struct OutputBeat {
    uint8_t tdata[OUTPUT_BYTES];
    Word tuser, tlast;
};
struct TakenBeat {
    OutputBeat beat;
    Word clock;
};
#pragma pack(pop)

class Simulation {
public:
    Vtop top;

    explicit Simulation(const char* waves) {
#if VM_TRACE
        top.trace(&trace_, 99);
        trace_.open(waves);
#endif
    }

    // The first half of a clock: the inputs are set, and the outputs can then be read.
    void fall() { evaluate(0); }
    void rise() { evaluate(1); }

    void pulse(uint8_t& pin) {
        pin = 1;
        fall();
        rise();
        pin = 0;
    }

private:
    void evaluate(uint8_t clk) {
        top.clk = clk;
        top.eval();
#if VM_TRACE
        trace_.dump(picoseconds_ += 5000);
#endif
    }

#if VM_TRACE
    VerilatedVcdC trace_;
    Word picoseconds_ = 0;
#endif
};

#if PRIOR_BYTES
// The second input: it sends all the priors of a pass, whatever the first input does.
class Priors {
public:
    Priors() : bytes_(read_word()) { read(bytes_.data(), bytes_.size()); }

    void offer(Vtop& top) {
        if (accepted_) top.s_axis_prior_tvalid = 0;
        if (idles_.goes() && !top.s_axis_prior_tvalid && sent_ < bytes_.size()) {
            std::memcpy(std::addressof(top.s_axis_prior_tdata), &bytes_[sent_], PRIOR_BYTES);
            top.s_axis_prior_tvalid = 1;
        }
    }

    void watch(const Vtop& top) {
        accepted_ = top.s_axis_prior_tvalid && top.s_axis_prior_tready;
        sent_ += accepted_ * PRIOR_BYTES;
    }

private:
    Pattern idles_;  // Read from the input before the bytes.
    std::vector<uint8_t> bytes_;
    Word sent_ = 0;
    bool accepted_ = true;
};
#else
struct Priors {
    void offer(Vtop&) {}
    void watch(const Vtop&) {}
};
#endif

class Pass {
public:
    explicit Pass(Simulation& simulation) : simulation_(simulation), top_(simulation.top) {}

    void play() {
        top_.s_axis_tvalid = top_.m_axis_tready = 0;
        simulation_.pulse(top_.rst);
        if (PRIOR_BYTES) clock();  // A prior is due a clock before its row.
        for (Word steps = read_word(); steps; --steps) step();

        for (Word word : {Word(taken_.size()), clocks_, held_, unsteady_, Word(given_up_)})
            write_word(word);
        write_counters();
        if (!given_up_) simulation_.pulse(top_.stat_clear);
        write_counters();
        std::fwrite(taken_.data(), sizeof(TakenBeat), taken_.size(), stdout);
    }

private:
    void step() {
#define SET(port) top_.port = read_word();
        SETTINGS(SET)
        const Word outputs = read_word(), deadline = clocks_ + read_word();
        beats_.resize(read_word());
        read(beats_.data(), beats_.size() * sizeof(InputBeat));
        sent_ = 0;
        while (!given_up_ && (sent_ < beats_.size() || taken_.size() < outputs)) {
            clock();
            given_up_ = clocks_ == deadline || taken_.size() > outputs + SPARE_BEATS;
        }
        for (int wait = 0; !given_up_ && wait < SETTLE_CLOCKS; ++wait) clock();
    }

    void clock() {
        if (idles_.goes() && !top_.s_axis_tvalid && sent_ < beats_.size()) {
            std::memcpy(std::addressof(top_.s_axis_tdata), beats_[sent_].tdata, INPUT_BYTES);
            top_.s_axis_tlast = beats_[sent_].tlast;
            top_.s_axis_tvalid = 1;
        }
        priors_.offer(top_);
        top_.m_axis_tready = stalls_.goes();
        simulation_.fall();
        priors_.watch(top_);
        watch_output();
        const bool accepted = top_.s_axis_tvalid && top_.s_axis_tready;
        held_ += top_.s_axis_tvalid && !accepted;
        simulation_.rise();
        ++clocks_;
        sent_ += accepted;
        if (accepted) top_.s_axis_tvalid = 0;
    }

    void watch_output() {
        OutputBeat beat{{}, top_.m_axis_tuser, top_.m_axis_tlast};
        std::memcpy(beat.tdata, std::addressof(top_.m_axis_tdata), OUTPUT_BYTES);
        if (stalled_)
            unsteady_ += !top_.m_axis_tvalid || std::memcmp(&beat, &offered_, sizeof beat);
        if (top_.m_axis_tvalid && top_.m_axis_tready) taken_.push_back({beat, clocks_});
        stalled_ = top_.m_axis_tvalid && !top_.m_axis_tready;
        offered_ = beat;
    }

    void write_counters() {
#define WRITE(port) write_word(top_.port);
        COUNTERS(WRITE)
    }

    Simulation& simulation_;
    Vtop& top_;
    Pattern idles_, stalls_;  // Read from the input in this order, and then the priors.
    Priors priors_;
    std::vector<InputBeat> beats_;
    std::vector<TakenBeat> taken_;
    OutputBeat offered_{};
    Word sent_ = 0, clocks_ = 0, held_ = 0, unsteady_ = 0;
    bool stalled_ = false, given_up_ = false;
};

}  // namespace harness

// Usage: simulator WAVES.vcd [+verilator+...]
int main(int argc, char** argv) {
    Verilated::commandArgs(argc, argv);
    Verilated::threadContextp()->threads(1);
    Verilated::traceEverOn(VM_TRACE);
    const auto simulation = std::make_unique<harness::Simulation>(argv[1]);
    for (auto passes = harness::read_word(); passes; --passes) harness::Pass(*simulation).play();
    simulation->top.final();
#if VM_COVERAGE
    Verilated::threadContextp()->coveragep()->write();
#endif
}
