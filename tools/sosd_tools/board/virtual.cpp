// A board under Verilator, with the host's UART on its two pins. virtual.py is the other end, and
// defines CLOCK_HZ, BAUD and FLAG before this text. Numbers are little-endian 64-bit words.
//   In:  the most clocks to run, and a count of bytes to send, then those.
//   Out: the clocks run, the LEDs, and a count of bytes received, then those.
// A run ends early when a frame has arrived.

#include <cstdio>
#include <deque>
#include <memory>
#include <string>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

namespace board {

class Uart {
public:
    std::deque<uint8_t> to_send;
    std::string received;

    // One clock: takes the level on the board's output, and gives that for its input.
    bool clock(bool level) {
        listen(level);
        if ((send_phase_ += BAUD) >= CLOCK_HZ) {
            send_phase_ -= CLOCK_HZ;
            sending_ >>= 1;
            if (!sending_ && !to_send.empty()) {
                sending_ = (0x100 | to_send.front()) << 1;
                to_send.pop_front();
            }
        }
        return !sending_ || sending_ & 1;
    }

private:
    void listen(bool level) {
        if (bit_ < 0) {
            if (!level) bit_ = 0, listen_phase_ = CLOCK_HZ / 2;
        } else if ((listen_phase_ += BAUD) >= CLOCK_HZ) {
            listen_phase_ -= CLOCK_HZ;
            if (bit_++ < 9) {
                byte_ = byte_ >> 1 | level << 7;
            } else {
                if (level) received += char(byte_);
                bit_ = -1;
            }
        }
    }

    uint64_t send_phase_ = 0, listen_phase_ = 0;
    unsigned sending_ = 0;
    uint8_t byte_ = 0;
    int bit_ = -1;
};

}  // namespace board

int main() {
    Verilated::threadContextp()->threads(1);
    const auto top = std::make_unique<Vtop>();
    board::Uart uart;
    top->rx = 1;
    top->eval();
    for (uint64_t asked[2]; std::fread(asked, sizeof asked, 1, stdin);) {
        while (asked[1]--) uart.to_send.push_back(std::getchar());
        std::string& received = uart.received;
        uint64_t clocks = 0;
        for (; clocks < asked[0] && (received.size() < 2 || received.back() != FLAG); ++clocks) {
            top->rx = uart.clock(top->tx);
            top->clk = 0;
            top->eval();
            top->clk = 1;
            top->eval();
        }
        const uint64_t answer[] = {clocks, top->leds, received.size()};
        std::fwrite(answer, sizeof answer, 1, stdout);
        std::fwrite(received.data(), 1, received.size(), stdout);
        std::fflush(stdout);
        received.clear();
    }
}
