"""Your own cocotb bench, around a wrapper with its own clock, reset and port names."""

from pathlib import Path

import cocotb
from cocotb.clock import Clock

from sosd_hdl import to_verilog
from sosd_model import load_design, make_frame
from sosd_tb import Bench, run_cocotb

DESIGN = load_design("tiny", block_size=2, window=16, z_gain=1, z_shift=4)

# The settings are tied to the design's values, and only one counter is brought out.
WRAPPER = """
module modem (
  input aclk, aresetn,
  input [31:0] rx_s_axis_tdata, input rx_s_axis_tlast, rx_s_axis_tvalid, output rx_s_axis_tready,
  output [7:0] rx_m_axis_tdata, output [15:0] rx_m_axis_tuser,
  output rx_m_axis_tlast, rx_m_axis_tvalid, input rx_m_axis_tready,
  output [47:0] rx_stat_blocks
);
  uwb_rx core (
    .clk(aclk), .rst(!aresetn),
    .s_axis_tdata(rx_s_axis_tdata), .s_axis_tlast(rx_s_axis_tlast),
    .s_axis_tvalid(rx_s_axis_tvalid), .s_axis_tready(rx_s_axis_tready),
    .m_axis_tdata(rx_m_axis_tdata), .m_axis_tuser(rx_m_axis_tuser), .m_axis_tlast(rx_m_axis_tlast),
    .m_axis_tvalid(rx_m_axis_tvalid), .m_axis_tready(rx_m_axis_tready),
    .cfg_z_gain(3'd1), .cfg_z_shift(5'd4), .cfg_clip(5'd31), .cfg_stop(1'b0), .cfg_budget(3'd7),
    .stat_clear(1'b0), .stat_blocks(rx_stat_blocks)
  );
endmodule
"""


@cocotb.test()
async def the_wrapped_core_matches_the_model(dut):
    Clock(dut.aclk, 8, "ns").start()
    bench = Bench(dut, DESIGN, "core", dut.aclk, "rx_", dut.aresetn, reset_active_level=False)

    score = await bench.check()  # Corner cases, under stalls and resets.
    assert score.blocks > 0

    sent = [+1, -1, -1, +1]
    detection = await bench.run(make_frame(sent, DESIGN, esn0_db=25, channel="single"))
    assert detection.signs.tolist() == sent


if __name__ == "__main__":
    # Any way of running cocotb will do, such as its makefiles on the files of `sosd export`.
    passed = run_cocotb(to_verilog(DESIGN, "core", "uwb_rx") + WRAPPER, Path(__file__).stem)
    print(f"{passed} test passed")
