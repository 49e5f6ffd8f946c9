"""Which names a core and its signals may have.

A core's name serves as a module, a file, a C prefix and a FuseSoC core.
"""

import re
from collections.abc import Collection
from typing import Final

from sosd_model.errors import InputError

_LONGEST: Final = 64

# IEEE 1800-2017, which includes Verilog's: a core must also compile in a SystemVerilog design.
_KEYWORDS: Final = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
    before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle
    checker class clocking cmos config const constraint context continue cover covergroup
    coverpoint cross deassign default defparam design disable dist do edge else end endcase
    endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
    endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable
    endtask enum event eventually expect export extends extern final first_match for force foreach
    forever fork forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins
    illegal_bins implements implies import incdir include initial inout input inside instance int
    integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype
    new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter
    pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real
    realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1
    s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout
    time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef
    union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""

# Icarus's own keywords, and SystemVerilog's built-in package with its classes.
_RESERVED: Final = "bool wone wreal std mailbox process semaphore"

_UNUSABLE: Final = frozenset(f"{_KEYWORDS} {_RESERVED}".split())


def unused_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, with a suffix if it is a keyword or is taken. The result is added to `taken`."""
    name, copy = f"{wanted}_" if wanted in _UNUSABLE else wanted, 1
    while name in taken:
        copy += 1
        name = f"{wanted}_{copy}"
    taken.add(name)
    return name


def check_name(name: str, port_names: Collection[str]) -> None:
    """Refuse a name that would break any file of the bundle."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        problem = "is no plain identifier: start with a letter, and use only letters, digits and _"
    elif "__" in name or name.endswith("_"):
        problem = "must not end in _ or hold __, which Verilator and C++ keep for themselves"
    elif len(name) > _LONGEST:
        problem = f"is longer than {_LONGEST} characters"
    elif name in _KEYWORDS.split():
        problem = "is a keyword of Verilog or SystemVerilog"
    elif name in _RESERVED.split():
        problem = "is reserved by simulators"
    elif name in port_names:
        problem = "is the name of one of the core's ports"
    else:
        return
    raise InputError(f"name {name!r} {problem}")
