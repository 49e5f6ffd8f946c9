"""`sosd board`, with stand-ins for the router and the loader. The sign-off runs the real router."""

import sys
from contextlib import nullcontext

import pytest

from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.shell import Shell, platform_of
from sosd_hdl.synth import Area, DoesNotFitError
from sosd_hdl.synth.reports import Timing, shortages
from sosd_model import load_design
from sosd_model.errors import InputError
from sosd_model.settings import make_design
from sosd_tools.board import bitstream, connection
from sosd_tools.board.images import make_image

AREA = Area(100, 50, 2, 0)


@pytest.fixture
def router(monkeypatch):
    """Routes any image at once, with these figures."""
    figures = {"top": 30.0, "bridge": 30.0, "crossing": 20.0}

    def route(build, seed):
        if "short" in figures:
            raise DoesNotFitError(figures["short"], AREA)
        timings = (Timing(seed, figures[clock], "a", "b", 1, 1) for clock in ("top", "bridge"))
        return bitstream.Bitstream(build._image, b"\xff\x00", AREA, *timings, figures["crossing"])

    monkeypatch.setattr(bitstream, "board_verilog", lambda image: "")
    monkeypatch.setattr(bitstream.BoardBuild, "bitstream", route)
    return figures


@pytest.fixture
def loader(tmp_path, monkeypatch):
    """A program that notes its arguments, and fails if there is a file `unplugged`."""
    program = tmp_path / "loader"
    program.write_text(
        f"#!{sys.executable}\nimport os, sys\nopen('loaded', 'w').write(' '.join(sys.argv[1:]))\n"
        "sys.exit('unable to open ftdi device' if os.path.exists('unplugged') else 0)\n"
    )
    program.chmod(0o755)
    monkeypatch.setenv("OPENFPGALOADER", str(program))
    return tmp_path / "loaded"


def test_it_writes_the_bitstream_and_loads_it(sosd, router, loader, tmp_path):
    result = sosd("board --board icebreaker --out fpga --program --json")
    assert (result["top"], result["timing_met"], result["programmed"]) == ("link", True, True)
    assert (tmp_path / "fpga/sosd.bin").read_bytes() == b"\xff\x00"
    assert loader.read_text() == f"-b ice40_generic {result['bitstream']}"
    (tmp_path / "unplugged").touch()
    assert "unable to open ftdi" in sosd("board --board icebreaker --out fpga --program", status=2)


@pytest.mark.parametrize(("figure", "value"), [("top", 11.9), ("bridge", 11.9), ("crossing", 251)])
def test_a_missed_clock_fails_and_loads_nothing(sosd, router, loader, figure, value):
    router[figure] = value
    assert not sosd("board --board icebreaker --program --json", status=1)["timing_met"]
    assert not loader.exists()


def test_a_design_that_does_not_fit_is_refused_with_what_is_short(sosd, router, tmp_path):
    packed = {"utilization": {"TRELLIS_COMB": {"used": 13_000, "available": 24_288}}}
    assert shortages(packed, {}) == []
    (router["short"],) = shortages(packed, BOARDS["ulx3s-12f"].limits)
    assert "13,000 of 12,144" in sosd("board --board ulx3s-12f", status=1)
    assert not (tmp_path / "build").exists()


def test_it_leaves_a_strangers_file_alone(sosd, router, tmp_path):
    (tmp_path / "sosd.bin").write_text("mine")
    assert "sosd.bin" in sosd("board --board icebreaker --out .", status=2)
    assert (tmp_path / "sosd.bin").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "top", "mhz"),
    [
        ("icebreaker --nu 3", "link", 12),
        ("icebreaker --preset paper", "detector", 6),
        ("icebreaker --top viterbi --clock 24MHz", "viterbi", 24),
        ("ulx3s-85f --preset radio", "link", 100),
        ("ulx3s-25f --preset paper", "detector", 25),
        ("ulx3s-45f --preset feedback --clock 124.8MHz", "core", 125),
    ],
)
def test_the_top_and_its_clock(sosd, router, flags, top, mhz):
    router.update(top=200.0, bridge=200.0)
    result = sosd(f"board --board {flags} --json")
    assert (result["top"], result["clock_mhz"]) == (top, mhz)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--clock 900MHz", "PLL cannot make 900 MHz"),
        ("--clock 1kHz", "slowest clock"),
        ("--preset feedback --top detector", "exists only as a whole core"),
        ("--program", "no-such-loader was not found"),
    ],
)
def test_refusals_come_before_the_build(sosd, monkeypatch, flags, said):
    monkeypatch.setenv("OPENFPGALOADER", "no-such-loader")
    assert said in sosd(f"board --board icebreaker {flags}", status=2)


@pytest.mark.parametrize("board", BOARDS)
def test_every_board_has_its_pins(board):
    image = make_image(board, make_design(BOARDS[board].link), "link")
    files = platform_of(board).prepare(Shell(image), "shell").files
    pins = files.get("shell.pcf") or files["shell.lpf"]
    assert all(name in pins for name in ("uart_0__rx", "uart_0__tx", "led_0", "led_1"))


def test_the_virtual_board_has_room_for_a_design_that_the_icebreaker_has_not(monkeypatch):
    design = load_design("radio-sdr", input_align="msb")
    with pytest.raises(InputError, match="overflow the icebreaker's frames"):
        make_image("icebreaker", design, "link")
    monkeypatch.setattr(connection, "virtual_port", lambda image, rtl: image)
    monkeypatch.setattr(connection, "attached", nullcontext)
    assert connection.Connection("virtual")._virtual_host(design, "link").design == design
