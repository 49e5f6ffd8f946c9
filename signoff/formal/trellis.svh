// The trellis against a search of every sequence, for any ROWS rows that can follow a reset.
//
//   D_k(a) = sum of the |z(l,i)| that a contradicts, over the pairs of a_k's frame with
//            i - l <= L and i <= k + L - 1
//   gap_k  = (min of D_k with a_k = -1) - (min of D_k with a_k = +1)
//
// Nothing here knows of states or passes. Any row may end a frame. With ANY_SETTINGS, each row has
// a clip level of its own. Both ports pause at will for PAUSES clocks.

localparam COST_BITS = Z_BITS + $clog2(L * ROWS + 1);
localparam ROW_BITS = $bits(s_axis_tdata), LLR_BITS = $bits(m_axis_tdata);
localparam CLIP_BITS = $bits(cfg_clip);

(* anyconst *) wire [ROWS * ROW_BITS-1:0] rows;
(* anyconst *) wire [ROWS-2:0] early_ends;
(* anyconst *) wire [ROWS * CLIP_BITS-1:0] any_clips;
(* anyseq *) wire idle, stall;
(* anyseq *) wire [$bits({cfg_stop, cfg_budget})-1:0] ignored_settings;
wire [ROWS-1:0] ends = {1'b1, early_ends};
wire [ROWS * CLIP_BITS-1:0] clips = ANY_SETTINGS ? any_clips : ~{ROWS * CLIP_BITS{1'b0}};

reg [$clog2(DEADLINE + 2)-1:0] clocks = 0;
reg [$clog2(ROWS + 2)-1:0] sent = 0, received = 0;
wire may_pause = clocks < PAUSES;

assign rst = clocks == 0;
assign stat_clear = 0;
assign {cfg_stop, cfg_budget} = ignored_settings;
assign cfg_clip = clips >> sent * CLIP_BITS;
assign s_axis_tdata = rows >> sent * ROW_BITS;
assign s_axis_tlast = ends >> sent;
assign s_axis_tvalid = !rst && sent < ROWS && !(may_pause && idle);
// This sink waits for tvalid, so a core that waits for tready never ends.
assign m_axis_tready = !rst && m_axis_tvalid && !(may_pause && stall);

always @(posedge clk) begin
  clocks <= clocks + 1;
  if (s_axis_tvalid && s_axis_tready) sent <= sent + 1;
  if (m_axis_tready && received <= ROWS) received <= received + 1;
end

// Rows count from 0 here, and so do lags. SPAN has a bit for each row from `first` to `last`.
`define SPAN(first, last) ((2 << (last)) - (1 << (first)))
`define ONE_FRAME(first, last) ((ends & `SPAN(first, last) & ~(1 << (last))) == 0)

// For each sequence and row, what that row costs. Bit k of a sequence is set where a_k = -1.
wire [COST_BITS-1:0] row_cost[0:(ROWS << ROWS) - 1];

for (genvar a = 0; a < 1 << ROWS; a = a + 1) begin : sequences
  for (genvar row = 0; row < ROWS; row = row + 1) begin : each_row
    wire [COST_BITS-1:0] sum[0:L];
    assign sum[0] = 0;
    for (genvar lag = 0; lag < L; lag = lag + 1) begin : each_lag
      if (lag <= row) begin
        wire signed [COST_BITS-1:0] z = $signed(rows[row * ROW_BITS + lag * STRIDE+:Z_BITS]);
        wire contradicts = `ONE_FRAME(row - lag, row) && ^(a & `SPAN(row - lag, row)) != (z < 0);
        wire [COST_BITS-1:0] size = z < 0 ? -z : z;
        assign sum[lag + 1] = sum[lag] + (contradicts ? size : 0);
      end else assign sum[lag + 1] = sum[lag];
    end
    assign row_cost[a * ROWS + row] = sum[L];
  end
end

wire [ROWS-1:0] misframed, wrong_decision, wrong_llr;

for (genvar k = 0; k < ROWS; k = k + 1) begin : symbol
  reg [LLR_BITS-1:0] llr = 0;
  reg [7:0] flags = 0;
  reg last = 0;
  always @(posedge clk)
    if (m_axis_tready && received == k)
      {llr, flags, last} <= {m_axis_tdata, m_axis_tuser[7:0], m_axis_tlast};

  reg [COST_BITS-1:0] plus, minus, candidate;
  reg [ROWS-1:0] counts;
  integer a, row;
  always @* begin
    for (row = 0; row < ROWS; row = row + 1)
      counts[row] = row < k ? `ONE_FRAME(row, k) : row < k + L && `ONE_FRAME(k, row);
    plus = ~0;
    minus = ~0;
    for (a = 0; a < 1 << ROWS; a = a + 1) begin
      candidate = 0;
      for (row = 0; row < ROWS; row = row + 1)
        candidate = candidate + (counts[row] ? row_cost[a * ROWS + row] : 0);
      if (a[k]) minus = candidate < minus ? candidate : minus;
      else plus = candidate < plus ? candidate : plus;
    end
  end

  wire negative = minus < plus;
  wire [CLIP_BITS-1:0] clip = clips[k * CLIP_BITS+:CLIP_BITS];
  wire [COST_BITS-1:0] margin = negative ? plus - minus : minus - plus;
  wire [COST_BITS-1:0] shifted = (margin < clip ? margin : clip) >> LLR_SHIFT;
  wire [LLR_BITS-1:0] magnitude = shifted < LLR_MAX ? shifted : LLR_MAX;

  assign misframed[k] = last != ends[k] || !flags[BLOCK_LAST] || flags[STOPPED] || flags[CUT_OFF];
  assign wrong_decision[k] = flags[NEGATIVE] != negative;
  assign wrong_llr[k] = llr != (negative ? -magnitude : magnitude);
end

always @* if (clocks == DEADLINE) begin
  terminates: assert (received == ROWS);
  is_framed: assert (!misframed);
  decisions_follow_the_rule: assert (!wrong_decision);
  llrs_are_exact: assert (!wrong_llr);
end
