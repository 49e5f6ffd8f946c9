"""The wording of the Verilog: what a vendor's tools, and their users, must find in it."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sosd_hdl.export.signal_names import UNNAMED
from sosd_hdl.export.verilog import convert, generate
from sosd_hdl.ports import Port
from sosd_model import make_design
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS


def code(folder, bundle):
    text = "".join((folder / source).read_text() for source in bundle.sources)
    return re.sub(r"//.*", "", text)


def anonymous_registers(verilog):
    return [
        f"{module}: {register}"
        for module, body in re.findall(r"^module (\S+)(.*?)^endmodule", verilog, re.M | re.S)
        for register in re.findall(r"^ +([^\s\[(]+)\S* +<= ", body, re.M)
        if not re.match("[A-Za-z]", register) or UNNAMED in register
    ]


def initialised(verilog):
    blocks = re.findall(r"initial begin\n(.*?)  end", verilog, re.S)
    return set(re.findall(r"(\w+)\S* = ", "".join(blocks))) - {"_wake_"}


class Sampler(wiring.Component):
    """One of each kind of storage."""

    address: In(2)
    total: Out(32)
    toggled: Out(2)

    def elaborate(self, platform):
        m = Module()
        inside = Signal(32, reset_less=True)
        seeded = Signal(32, reset_less=True, init=5)
        counted = Signal(32)
        nameless = [Signal(32), Signal(32)][0]
        m.submodules.ram = ram = Memory(shape=32, depth=4, init=[])
        m.submodules.rom = rom = Memory(shape=32, depth=4, init=[])
        m.submodules.seen = seen = Memory(shape=32, depth=4, init=[0, 7])
        reads = [memory.read_port() for memory in (ram, rom, seen)]
        m.d.comb += [read.addr.eq(self.address) for read in reads]
        for write in (ram.write_port(), seen.write_port()):
            m.d.comb += [write.addr.eq(self.address), write.data.eq(counted), write.en.eq(1)]
        m.d.sync += [each.eq(each + self.address) for each in (inside, seeded, counted, nameless)]
        m.d.comb += self.total.eq(inside + seeded + nameless + sum(read.data for read in reads))
        m.d.sync += self.toggled.eq(self.toggled.rotate_left(1) ^ 1)
        return m


@pytest.fixture(scope="module")
def sampler():
    names = ("clk", "rst", "address", "total", "toggled")
    return convert(Sampler(), "sampler", [Port(name, "input", 1, "") for name in names])


def test_every_identifier_is_plain_and_every_register_has_a_name(exported, any_name):
    verilog = code(*exported(any_name))
    assert not re.findall(r"\S*[\\$]\S*", re.sub(r"\$(?:un)?signed", "", verilog))
    assert not anonymous_registers(verilog)


def test_every_register_of_the_iterative_receiver_has_a_name():
    config = make_design(GOLDEN_DESIGNS["turbo-receiver"]).config
    assert not anonymous_registers(generate(config, "receiver", "turbo"))


def test_a_wire_that_yosys_adds_is_plain_too(sampler):
    assert re.search(r"wire .*\b_Not_\d+_;", sampler) and "$" not in sampler


def test_a_register_with_no_name_would_be_found(sampler):
    assert anonymous_registers(sampler) == [f"sampler: {UNNAMED}"]


def test_a_keyword_is_marked_and_a_rams_register_is_named_after_it(sampler):
    registers = set(re.findall(r"(\w+) <= ", sampler))
    assert {"inside_", "counted", "ram_read", "rom_read"} <= registers


def test_only_resets_tables_and_chosen_values_keep_their_initial_values(sampler):
    assert initialised(sampler) == {"counted", "toggled", UNNAMED, "seeded", "rom", "seen"}


def test_no_memory_of_a_core_has_initial_values(exported, any_name):
    verilog = code(*exported(any_name))
    assert not initialised(verilog) & set(re.findall(r"(\w+) \[\d+:0\];", verilog))


def test_vivado_is_told_the_clock_the_resets_polarity_and_the_buses(exported):
    folder, bundle = exported("acr")
    for module, buses in {"acr": "s_axis:m_axis", "acr_axil": "s_axis:m_axis:s_axil"}.items():
        head = (folder / f"{module}.v").read_text().split(");")[0]
        found = re.findall(r"((?:  \(\*.*\n)*)  \w+put .*?(\w+),? +//", head)
        told = {port: re.findall(r'X_INTERFACE_\w+ = "(.*)"', lines) for lines, port in found}
        assert told["clk"] == [
            "xilinx.com:signal:clock:1.0 clk CLK",
            f"ASSOCIATED_BUSIF {buses}, ASSOCIATED_RESET rst",
        ]
        assert told["rst"] == ["xilinx.com:signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"]
        assert told["m_axis_tuser"] == ["xilinx.com:interface:axis:1.0 m_axis TUSER"]
    assert told["s_axil_awaddr"] == [
        "xilinx.com:interface:aximm:1.0 s_axil AWADDR",
        "PROTOCOL AXI4LITE",
    ]
    assert all(told[port.name] for port in bundle.ports)
