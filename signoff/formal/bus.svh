// The AXI4-Lite rules for a slave: one answer to each request, after it, soon, and held steady.

localparam PATIENCE = 4;

wire writing = s_axil_awvalid && s_axil_wvalid;
wire address_taken = s_axil_awvalid && s_axil_awready, data_taken = s_axil_wvalid && s_axil_wready;
wire read_taken = s_axil_arvalid && s_axil_arready;
wire write_answered = s_axil_bvalid && s_axil_bready, read_answered = s_axil_rvalid && s_axil_rready;

reg [1:0] addresses = 0, words = 0, reads = 0;
reg [2:0] write_wait = 0, read_wait = 0;
reg address_waits = 0, data_waits = 0, write_answer_waits = 0, read_answer_waits = 0;
reg [1:0] write_answer;
reg [$bits({s_axil_rdata, s_axil_rresp})-1:0] read_answer;

always @(posedge clk) begin
  addresses <= addresses + address_taken - write_answered;
  words <= words + data_taken - write_answered;
  reads <= reads + read_taken - read_answered;
  write_wait <= (writing || addresses && words) && !s_axil_bvalid ? write_wait + 1 : 0;
  read_wait <= (s_axil_arvalid || reads) && !s_axil_rvalid ? read_wait + 1 : 0;
  address_waits <= s_axil_awvalid && !s_axil_awready;
  data_waits <= s_axil_wvalid && !s_axil_wready;
  write_answer_waits <= s_axil_bvalid && !s_axil_bready;
  read_answer_waits <= s_axil_rvalid && !s_axil_rready;
  write_answer <= s_axil_bresp;
  read_answer <= {s_axil_rdata, s_axil_rresp};
  if (rst) begin
    {addresses, words, reads, write_wait, read_wait} <= 0;
    {address_waits, data_waits, write_answer_waits, read_answer_waits} <= 0;
  end
end

always @* begin
  // All that is asked of the master is that it does not withdraw half of a write.
  if (address_waits) assume (s_axil_awvalid);
  if (data_waits) assume (s_axil_wvalid);

  if (s_axil_bvalid) write_answer_was_asked_for: assert (addresses && words);
  if (s_axil_rvalid) read_answer_was_asked_for: assert (reads);
  if (write_answer_waits) write_answer_holds: assert (s_axil_bvalid && s_axil_bresp == write_answer);
  if (read_answer_waits)
    read_answer_holds: assert (s_axil_rvalid && {s_axil_rdata, s_axil_rresp} == read_answer);
  answers_come_soon: assert (write_wait <= PATIENCE && read_wait <= PATIENCE);
  no_request_is_dropped: assert (addresses <= 1 && words <= 1 && reads <= 1);
end
