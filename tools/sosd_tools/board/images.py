"""From a design and a board's name to the Verilog that a bitstream or a virtual board holds."""

import math
from functools import lru_cache
from typing import Final

import numpy as np
from amaranth.back import rtlil

from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.clocks import clocks_of
from sosd_hdl.board.gateware import Gateware, PowerOn
from sosd_hdl.board.protocol import BAUD, LINK, Image
from sosd_hdl.board.shell import GATEWARE, platform_of
from sosd_hdl.board.uart import MIN_CLOCKS_PER_BIT
from sosd_hdl.export.verilog import generate
from sosd_hdl.export.yosys import verilog_of
from sosd_hdl.tops import describe
from sosd_model.arrays import Ints
from sosd_model.errors import InputError, one_of
from sosd_model.fixed.emulator.model import LinkRun
from sosd_model.fixed.emulator.params import EmulatorParams
from sosd_model.link.channels import MODELS, for_rails
from sosd_model.link.emulator import draw_run
from sosd_model.settings import Design, setting_words
from sosd_tb.building.build import Rtl
from sosd_tb.scoring.passes import Bytes

#: What a link does with no host.
POWER_ON_ESN0_DB: Final = 12.0
POWER_ON_PAYLOAD_BYTES: Final = 125

_MOST_DIVIDER = 64


def make_image(
    board: str, design: Design, top: str, hz: float | None = None, roomy: bool = False
) -> Image:
    """`hz` is the top's clock. Below the oscillator's it is divided, and above it takes the PLL.

    A `roomy` image is not cut down for a small FPGA.
    """
    one_of("board", board, BOARDS)
    described, config = BOARDS[board], design.config
    inner = describe(config, "receiver" if top == LINK else top)
    if inner.interface.prior:
        raise InputError(
            "a board carries one input stream, so it cannot hold a top with prior_bits"
        )
    if hz is None:
        searches = "detector" in inner.blocks and not config.fixed_time
        hz = described.plain_tree_hz if searches and not config.pipelined else described.clock_hz
    clocks = clocks_of(platform_of(board))
    clock_hz = clocks.oscillator_hz
    if hz > clock_hz or clock_hz < MIN_CLOCKS_PER_BIT * BAUD:
        clock_hz, _ = clocks.nearest(max(hz, MIN_CLOCKS_PER_BIT * BAUD))
    if not hz * _MOST_DIVIDER >= clock_hz:
        raise InputError(f"this board's slowest clock is {clock_hz / _MOST_DIVIDER / 1e6:g} MHz")
    divider = math.ceil(clock_hz / hz) if hz < clocks.oscillator_hz else 1
    compact = described.compact and top == LINK and not roomy
    image = Image(design, top, board, round(clock_hz), divider, compact)
    if not image.most_beats or len(image.identity()) > image.frame_bytes - 2:
        raise InputError(
            f"this design's keys or beats overflow the {board}'s frames; choose a larger board"
        )
    return image


def power_on_run(design: Design) -> LinkRun:
    """What a link runs when no host is attached, though with no end to its packets."""
    channel, rng = for_rails(MODELS["echoes"], design.config.rails), np.random.default_rng(0)
    return draw_run(channel, design, POWER_ON_ESN0_DB, 0, POWER_ON_PAYLOAD_BYTES, rng)


def standing_fields(design: Design) -> dict[str, int]:
    """A command's fields while the board runs by itself."""
    words = setting_words(design.settings, design.config)
    settings = {f"cfg_{key}": word for key, word in words.items()}
    return settings | {"ready": 1, "sending": 1, "last_byte": POWER_ON_PAYLOAD_BYTES - 1}


def pulse_table(pulse: Ints, design: Design) -> Bytes:
    """The emulator's table, with a row of bytes for each clock."""
    params = EmulatorParams(design.config)
    spare = (1 << (params.beats - 1).bit_length()) - params.beats
    rows = np.pad(pulse.reshape(params.beats, params.lanes), ((0, spare), (0, 0)))
    return np.concatenate([rows, -rows]).astype(np.uint8)


@lru_cache(maxsize=4)
def board_verilog(image: Image, rtl: Rtl | None = None) -> str:
    """The gateware, around the top as `sosd export` writes it, or else around `rtl`."""
    design, top = image.design, image.inner_top
    rtl = rtl or Rtl(generate(design.config, top, f"sosd_{top}"))
    fields = {k: v for k, v in standing_fields(design).items() if k in image.command.members}
    power_on = PowerOn(fields)
    if image.is_link:
        run = power_on_run(design)
        table = [int.from_bytes(row.tobytes(), "little") for row in pulse_table(run.pulse, design)]
        power_on = PowerOn(fields, table, run.seed)
    gateware = Gateware(image, power_on, rtl.module)
    return rtl.verilog + verilog_of(rtlil.convert(gateware, name=GATEWARE, emit_src=False))
