// A narrow ACR against its rule, for any frame of L + 1 symbols and any scaling after a reset.
//
//   sum(l,i) takes the products of r_l and r_i a beat at a time, and saturates after each beat
//   z(l,i)   = sum(l,i) z_gain / 2^z_shift, rounded as ROUNDING says, and saturated
//
// The window fills whole beats, and is the whole symbol.

localparam FRAME_BEATS = (L + 1) * BEATS, SAMPLES = FRAME_BEATS * LANES, WIDE = 24;
localparam NEAREST = 0, EVEN = 1, ZERO = 2, FLOOR = 3;

(* anyconst *) wire [SAMPLES * ADC_BITS-1:0] codes;
(* anyconst *) wire [2:0] gain;
(* anyconst *) wire [1:0] shift;

reg [$clog2(DEADLINE + 2)-1:0] clocks = 0;
reg [$clog2(FRAME_BEATS + 1)-1:0] sent = 0;
reg [$clog2(L + 2)-1:0] received = 0;

assign {rst, stat_clear, cfg_z_gain, cfg_z_shift} = {clocks == 0, 1'b0, gain, 3'b0, shift};
assign s_axis_tvalid = !rst && sent < FRAME_BEATS;
assign s_axis_tlast = sent == FRAME_BEATS - 1;
assign m_axis_tready = m_axis_tvalid;
for (genvar lane = 0; lane < LANES; lane = lane + 1) begin : beat
  assign s_axis_tdata[8 * lane+:8] = codes >> (sent * LANES + lane) * ADC_BITS;
end

always @(posedge clk) begin
  clocks <= clocks + 1;
  sent <= sent + (s_axis_tvalid && s_axis_tready);
  received <= received + m_axis_tready;
end

function automatic signed [WIDE-1:0] level(input integer symbol, input integer t);
  level = $signed({codes[(symbol * BEATS * LANES + t) * ADC_BITS+:ADC_BITS], 1'b1});
endfunction

function automatic signed [WIDE-1:0] limited(input signed [WIDE-1:0] value, input integer bits);
  limited = value < -(1 <<< bits - 1) ? -(1 <<< bits - 1)
      : value >= (1 <<< bits - 1) ? (1 <<< bits - 1) - 1 : value;
endfunction

function automatic signed [WIDE-1:0] rounded(input signed [WIDE-1:0] value);
  reg signed [WIDE-1:0] floor, twice_the_rest, one;
  reg up;
  begin
    floor = value >>> shift;
    twice_the_rest = 2 * (value - (floor <<< shift));
    one = 1 <<< shift;
    case (ROUNDING)
      NEAREST: up = twice_the_rest >= one;
      EVEN: up = twice_the_rest > one || twice_the_rest == one && floor[0];
      ZERO: up = value < 0 && twice_the_rest != 0;
      default: up = 0;
    endcase
    rounded = up ? floor + 1 : floor;
  end
endfunction

wire [L * L-1:0] wrong_z, saturated;

for (genvar n = 0; n < L * L; n = n + 1) begin : pair
  localparam i = n / L + 1, lag = n % L + 1;
  reg signed [7:0] z = 0;
  always @(posedge clk) if (m_axis_tready && received == i - 1) z <= m_axis_tdata[8 * (lag - 1)+:8];

  reg signed [WIDE-1:0] sum;
  reg overflowed;
  integer t;
  always @* begin
    {sum, overflowed} = 0;
    for (t = 0; t < BEATS * LANES && lag <= i; t = t + 1) begin
      sum = sum + level(i - lag, t) * level(i, t);
      if (t % LANES == LANES - 1) begin
        overflowed = overflowed || sum != limited(sum, ACCUMULATOR_BITS);
        sum = limited(sum, ACCUMULATOR_BITS);
      end
    end
  end
  assign wrong_z[n] = z != limited(rounded(sum * $signed({1'b0, gain})), Z_BITS);
  assign saturated[n] = overflowed;
end

always @* if (clocks == DEADLINE) begin
  terminates: assert (received == L);
  z_follows_the_rule: assert (!wrong_z);
  saturations_are_counted: assert (stat_accumulator_saturations == $countones(saturated));
end
