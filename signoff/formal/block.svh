// The detector against the paper's equations, for any BLOCKS blocks that can follow a reset.
//
//   Gamma(a) = sum over l < i of a_(l+1) ... a_i z(l,i)
//   gap_k    = (max of Gamma with a_k = +1, less max of Gamma with a_k = -1) / 2
//
// Nothing here knows of path metrics, trees or radii. Each block is a frame, and may be short. With
// ANY_SETTINGS, the clip level, stopping and budget are free too. Both ports pause at will for
// PAUSES clocks.
//
// With narrow metrics, D = (the sum of all |z|, less Gamma) / 2 is limited to CEILING. That limits
// Gamma from below. The counter of saturated symbols is checked too.
//
// With PRIOR_BITS, each symbol has a free prior, which adds to z(i-1,i) and is taken off its gap.

localparam TERM_BITS = !PRIOR_BITS ? Z_BITS : (Z_BITS > PRIOR_BITS ? Z_BITS : PRIOR_BITS) + 1;
localparam GAMMA_BITS = TERM_BITS + $clog2(L * (L + 1) / 2 + 1) + 1;
localparam ROW_BITS = $bits(s_axis_tdata), LLR_BITS = $bits(m_axis_tdata);
localparam INDEX_BITS = $clog2(L), SIZE_BITS = $clog2(L + 1);

(* anyconst *) wire [BLOCKS * L * ROW_BITS-1:0] rows;
(* anyconst *) wire [BLOCKS * INDEX_BITS-1:0] last_rows;
(* anyconst *) wire [$bits({cfg_clip, cfg_stop, cfg_budget})-1:0] any_settings;
(* anyseq *) wire idle, stall;

wire [BLOCKS * SIZE_BITS-1:0] sizes;
`define SIZE(block) ((sizes >> (block) * SIZE_BITS) & {SIZE_BITS{1'b1}})
for (genvar n = 0; n < BLOCKS; n = n + 1) begin : frame
  wire [INDEX_BITS-1:0] last_row = last_rows[n * INDEX_BITS+:INDEX_BITS];
  assign sizes[n * SIZE_BITS+:SIZE_BITS] = last_row < L ? last_row + 1 : L;
end

// Each port counts whole blocks, and beats of the next.
reg [$clog2(DEADLINE + 2)-1:0] clocks = 0;
reg [$clog2(BLOCKS + 1)-1:0] blocks_sent = 0, blocks_received = 0;
reg [SIZE_BITS-1:0] sent = 0, received = 0;
reg surplus = 0;
wire may_pause = clocks < PAUSES;

assign rst = clocks == 0;
assign stat_clear = 0;
assign {cfg_clip, cfg_stop, cfg_budget} =
    ANY_SETTINGS ? any_settings : {~{$bits(cfg_clip){1'b0}}, 1'b0, ~{$bits(cfg_budget){1'b0}}};
assign s_axis_tdata = rows >> (blocks_sent * L + sent) * ROW_BITS;
assign s_axis_tlast = sent + 1 == `SIZE(blocks_sent);
assign s_axis_tvalid = !rst && blocks_sent < BLOCKS && !(may_pause && idle);
// This sink waits for tvalid, so a core that waits for tready never ends.
assign m_axis_tready = m_axis_tvalid && !(may_pause && stall);

always @(posedge clk) begin
  clocks <= clocks + 1;
  if (s_axis_tvalid && s_axis_tready) begin
    sent <= s_axis_tlast ? 0 : sent + 1;
    blocks_sent <= blocks_sent + s_axis_tlast;
  end
  if (m_axis_tready) begin
    if (blocks_received == BLOCKS) surplus <= 1;
    else if (received + 1 < `SIZE(blocks_received)) received <= received + 1;
    else begin
      received <= 0;
      blocks_received <= blocks_received + 1;
    end
  end
end

// A byte for each symbol.
(* anyconst *) wire [BLOCKS * L * 8-1:0] priors;

if (PRIOR_BITS) begin : soft_input
  reg [$clog2(BLOCKS + 1)-1:0] block = 0;
  reg [SIZE_BITS-1:0] row = 0;
  (* anyseq *) wire pause;
  assign s_axis_prior_tdata = priors >> (block * L + row) * 8;
  assign s_axis_prior_tvalid = !rst && block < BLOCKS && !(may_pause && pause);
  always @(posedge clk)
    if (s_axis_prior_tvalid && s_axis_prior_tready) begin
      row <= row + 1 == `SIZE(block) ? 0 : row + 1;
      block <= block + (row + 1 == `SIZE(block));
    end
end

// What the metric is made of: z with the prior added to lag 1, and 0 beyond a short block.
wire [BLOCKS * L * L * TERM_BITS-1:0] terms;
`define PRIOR(symbol) (PRIOR_BITS ? $signed(priors[(symbol) * 8+:PRIOR_BITS + !PRIOR_BITS]) : 0)
for (genvar n = 0; n < BLOCKS * L * L; n = n + 1) begin : pair
  localparam symbol = n / L, lag = n % L;
  wire signed [TERM_BITS-1:0] z = $signed(rows[symbol * ROW_BITS + lag * STRIDE+:Z_BITS]);
  wire signed [TERM_BITS-1:0] prior = lag == 0 ? `PRIOR(symbol) : 0;
  assign terms[n * TERM_BITS+:TERM_BITS] = symbol % L < `SIZE(symbol / L) ? z + prior : 0;
end

// Bit k - 1 of `decisions` is set where a_k = -1.
function automatic signed [GAMMA_BITS-1:0] gamma(input integer block, input [L-1:0] decisions);
  integer row, lag;
  reg signed [TERM_BITS-1:0] z;
  reg product_negative;
  begin
    gamma = 0;
    for (row = 0; row < L; row = row + 1) begin
      product_negative = 0;
      for (lag = 0; lag <= row; lag = lag + 1) begin
        product_negative = product_negative ^ decisions[row - lag];
        z = terms[((block * L + row) * L + lag) * TERM_BITS+:TERM_BITS];
        gamma = product_negative ? gamma - z : gamma + z;
      end
    end
  end
endfunction

function automatic signed [GAMMA_BITS-1:0] all_magnitudes(input integer block);
  integer row, lag;
  reg signed [TERM_BITS-1:0] z;
  begin
    all_magnitudes = 0;
    for (row = 0; row < L; row = row + 1)
      for (lag = 0; lag <= row; lag = lag + 1) begin
        z = terms[((block * L + row) * L + lag) * TERM_BITS+:TERM_BITS];
        all_magnitudes = z < 0 ? all_magnitudes - z : all_magnitudes + z;
      end
  end
endfunction

wire [BLOCKS * L-1:0] misframed, ended_unasked, wrong_decision, wrong_llr, saturated, ended_early;

for (genvar n = 0; n < BLOCKS * L; n = n + 1) begin : symbol
  localparam block = n / L, k = n % L;
  reg [LLR_BITS-1:0] llr = 0;
  reg [7:0] flags = 0;
  reg last = 0;
  always @(posedge clk)
    if (m_axis_tready && blocks_received == block && received == k)
      {llr, flags, last} <= {m_axis_tdata, m_axis_tuser[7:0], m_axis_tlast};

  wire signed [GAMMA_BITS-1:0] least =
      CEILING ? all_magnitudes(block) - 2 * CEILING : -(1 <<< GAMMA_BITS - 1);
  reg signed [GAMMA_BITS-1:0] plus, minus, candidate;
  integer a;
  always @* begin
    plus = least;
    minus = least;
    for (a = 0; a < 1 << L; a = a + 1) begin
      candidate = gamma(block, a);
      if (a[k]) minus = candidate > minus ? candidate : minus;
      else plus = candidate > plus ? candidate : plus;
    end
  end

  wire signed [GAMMA_BITS:0] gap = (plus - minus) >>> 1;
  wire signed [GAMMA_BITS:0] extrinsic = gap - `PRIOR(n);
  wire [GAMMA_BITS:0] margin = extrinsic < 0 ? -extrinsic : extrinsic;
  wire [GAMMA_BITS:0] shifted = (margin < cfg_clip ? margin : cfg_clip) >> LLR_SHIFT;
  wire [LLR_BITS-1:0] magnitude = shifted < LLR_MAX ? shifted : LLR_MAX;
  wire came = block < blocks_received && k < `SIZE(block), is_last = k + 1 == `SIZE(block);

  assign misframed[n] = came && (flags[BLOCK_LAST] != is_last || last != is_last);
  assign ended_unasked[n] = came && (flags[STOPPED] && !cfg_stop || flags[CUT_OFF] && &cfg_budget);
  // The stopping criterion may cost margins, but never a decision.
  assign wrong_decision[n] = came && !flags[CUT_OFF] && gap != 0 && flags[NEGATIVE] != (gap < 0);
  assign wrong_llr[n] =
      came && !flags[CUT_OFF] && !flags[STOPPED] && llr != (extrinsic < 0 ? -magnitude : magnitude);
  assign ended_early[n] = came && (flags[CUT_OFF] || flags[STOPPED]);
  assign saturated[n] = came && (plus == least || minus == least) && (gap == 0 || margin < cfg_clip);
end

always @* if (clocks == DEADLINE) begin
  terminates: assert (blocks_received == BLOCKS && !surplus);
  is_framed: assert (!misframed);
  ends_early_only_if_asked: assert (!ended_unasked);
  decisions_are_best: assert (!wrong_decision);
  llrs_are_exact: assert (!wrong_llr);
end

if (CEILING) begin : narrow
  always @* if (clocks == DEADLINE && !ended_early)
    saturations_are_counted: assert (stat_metric_saturations == $countones(saturated));
end
