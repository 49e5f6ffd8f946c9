// The AXI4-Stream rules. Every input is free, resets included: the source need not obey them.

reg was_reset = 0, was_stalled = 0;
reg [$bits({m_axis_tdata, m_axis_tuser, m_axis_tlast})-1:0] offered;

always @(posedge clk) begin
  was_reset <= rst;
  was_stalled <= !rst && m_axis_tvalid && !m_axis_tready;
  offered <= {m_axis_tdata, m_axis_tuser, m_axis_tlast};
end

always @* begin
  if (was_reset) silent_after_reset: assert (!m_axis_tvalid);
  if (was_stalled) begin
    valid_holds: assert (m_axis_tvalid);
    payload_holds: assert ({m_axis_tdata, m_axis_tuser, m_axis_tlast} == offered);
  end
end
