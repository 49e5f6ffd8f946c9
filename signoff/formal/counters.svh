// On each clock a total grows by less than 2**STEP_BITS, or else is cleared and starts again.

localparam TOTALS = 5;
wire [TOTALS * COUNTER_BITS-1:0] totals =
    {stat_blocks, stat_nodes, stat_cycles, stat_saturations, stat_truncated};

reg [TOTALS * COUNTER_BITS-1:0] origins = 0;
always @(posedge clk) origins <= rst || stat_clear ? 0 : totals;

wire [TOTALS-1:0] jumps;
for (genvar n = 0; n < TOTALS; n = n + 1) begin : total
  wire [COUNTER_BITS-1:0] step =
      totals[n * COUNTER_BITS+:COUNTER_BITS] - origins[n * COUNTER_BITS+:COUNTER_BITS];
  assign jumps[n] = |(step >> STEP_BITS);
end

always @* totals_never_jump: assert (!jumps);
