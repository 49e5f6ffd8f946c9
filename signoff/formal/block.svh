// The detector against the paper's equations, for every block that can follow a reset.
//
//   Gamma(a) = sum over l < i of a_(l+1) ... a_i z(l,i)
//   gap_k    = (max of Gamma with a_k = +1, less max of Gamma with a_k = -1) / 2
//
// Nothing here knows of path metrics, trees or radii. The block may be short. With ANY_SETTINGS,
// the clip level, stopping and budget are free too. Both ports pause at will for PAUSES clocks.

localparam GAMMA_BITS = Z_BITS + $clog2(L * (L + 1) / 2 + 1) + 1;
localparam ROW_BITS = $bits(s_axis_tdata), LLR_BITS = $bits(m_axis_tdata);

(* anyconst *) wire [L * ROW_BITS-1:0] rows;
(* anyconst *) wire [$clog2(L)-1:0] last_row;
(* anyconst *) wire [$bits({cfg_clip, cfg_stop, cfg_budget})-1:0] any_settings;
(* anyseq *) wire idle, stall;
wire [$clog2(L + 1)-1:0] size = last_row < L ? last_row + 1 : L;

reg [$clog2(DEADLINE + 2)-1:0] clocks = 0;
reg [$clog2(L + 2)-1:0] sent = 0, received = 0;
wire may_pause = clocks < PAUSES;

assign rst = clocks == 0;
assign stat_clear = 0;
assign {cfg_clip, cfg_stop, cfg_budget} =
    ANY_SETTINGS ? any_settings : {~{$bits(cfg_clip){1'b0}}, 1'b0, ~{$bits(cfg_budget){1'b0}}};
assign s_axis_tdata = rows >> sent * ROW_BITS;
assign s_axis_tlast = sent + 1 == size;
assign s_axis_tvalid = !rst && sent < size && !(may_pause && idle);
// This sink waits for tvalid, so a core that waits for tready never ends.
assign m_axis_tready = m_axis_tvalid && !(may_pause && stall);

always @(posedge clk) begin
  clocks <= clocks + 1;
  if (s_axis_tvalid && s_axis_tready) sent <= sent + 1;
  if (m_axis_tready && received <= L) received <= received + 1;
end

// Bit k - 1 of `decisions` is set where a_k = -1.
function automatic signed [GAMMA_BITS-1:0] gamma(input [L-1:0] decisions);
  integer row, lane;
  reg signed [Z_BITS-1:0] z;
  reg product_negative;
  begin
    gamma = 0;
    for (row = 0; row < L; row = row + 1) begin
      product_negative = 0;
      for (lane = 0; lane <= row; lane = lane + 1) begin
        product_negative = product_negative ^ decisions[row - lane];
        z = row < size ? rows[row * ROW_BITS + lane * STRIDE+:Z_BITS] : 0;
        gamma = product_negative ? gamma - z : gamma + z;
      end
    end
  end
endfunction

wire [L-1:0] misframed, ended_unasked, wrong_decision, wrong_llr;

for (genvar k = 0; k < L; k = k + 1) begin : symbol
  reg [LLR_BITS-1:0] llr = 0;
  reg [7:0] flags = 0;
  reg last = 0;
  always @(posedge clk)
    if (m_axis_tready && received == k)
      {llr, flags, last} <= {m_axis_tdata, m_axis_tuser[7:0], m_axis_tlast};

  reg signed [GAMMA_BITS-1:0] plus, minus, candidate;
  integer a;
  always @* begin
    plus = {1'b1, {GAMMA_BITS - 1{1'b0}}};
    minus = plus;
    for (a = 0; a < 1 << L; a = a + 1) begin
      candidate = gamma(a);
      if (a[k]) minus = candidate > minus ? candidate : minus;
      else plus = candidate > plus ? candidate : plus;
    end
  end

  wire signed [GAMMA_BITS:0] gap = (plus - minus) >>> 1;
  wire [GAMMA_BITS:0] margin = gap < 0 ? -gap : gap;
  wire [GAMMA_BITS:0] shifted = (margin < cfg_clip ? margin : cfg_clip) >> LLR_SHIFT;
  wire [LLR_BITS-1:0] magnitude = shifted < LLR_MAX ? shifted : LLR_MAX;
  wire came = k < received, is_last = k + 1 == size;

  assign misframed[k] = came && (flags[BLOCK_LAST] != is_last || last != is_last);
  assign ended_unasked[k] = came && (flags[STOPPED] && !cfg_stop || flags[CUT_OFF] && &cfg_budget);
  // The stopping criterion may cost margins, but never a decision.
  assign wrong_decision[k] = came && !flags[CUT_OFF] && gap != 0 && flags[NEGATIVE] != (gap < 0);
  assign wrong_llr[k] =
      came && !flags[CUT_OFF] && !flags[STOPPED] && llr != (gap < 0 ? -magnitude : magnitude);
end

always @* if (clocks == DEADLINE) begin
  terminates: assert (received == size);
  is_framed: assert (!misframed);
  ends_early_only_if_asked: assert (!ended_unasked);
  decisions_are_best: assert (!wrong_decision);
  llrs_are_exact: assert (!wrong_llr);
end
