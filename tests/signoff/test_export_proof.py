"""The proof of the export passes a faithful rewording, and refutes one that changes the logic."""

import shutil

import pytest
from signoff.export_proof import difference

pytestmark = pytest.mark.skipif(
    not (shutil.which("berkeley-abc") or shutil.which("yosys-abc")), reason="ABC is not installed"
)

GIVEN = """
module m(input clk, input [1:0] a, output reg [1:0] y);
  reg [1:0] ram [0:3]; reg [1:0] count = 1; wire [1:0] unused = ~a;
  initial ram[2] = 3;
  always @(posedge clk) begin count <= count + 1; ram[count] <= a; y <= ram[a]; end
endmodule
"""


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("wire [1:0] unused = ~a;", "", None),
        ("count = 1;", "count;", "some input makes their outputs differ"),
        ("<= a;", "<= a & count;", "some input makes their outputs differ"),
        ("initial ram[2] = 3;", "", "their RAMs differ in size, ports or contents"),
    ],
)
def test_a_rewording_is_judged(tmp_path, old, new, found):
    assert difference(tmp_path, GIVEN, GIVEN.replace(old, new), "m") == found
