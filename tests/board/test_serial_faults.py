"""Whatever happens on the line gives a retry or one line of error, never a verdict."""

import itertools
import json
import zlib

import numpy as np
import pytest
import serial

from sosd_hdl.board import protocol
from sosd_tools.board import framing
from sosd_tools.board.framing import framed, unframed
from sosd_tools.board.virtual import virtual_port


@pytest.fixture
def board(detector):
    """Gives a frame to a virtual board, and returns its reply. With no frame, it loses power."""
    ports = [virtual_port(detector)]

    def answer(frame=None):
        if frame is None:
            ports.append(virtual_port(detector))
            return b""
        ports[-1].send(frame)
        reply = b""
        for piece in ports[-1].receive(0.02):
            if (reply := reply + piece).count(b"~") >= 2:
                break
        return reply

    yield answer
    for port in ports:
        port.close()


@pytest.fixture
def impatient(monkeypatch):
    """For a far end that is never going to answer."""
    monkeypatch.setattr(framing, "SLACK_SECONDS", 0.03)


@pytest.fixture
def play(sosd, golden):
    return lambda port, status=0: sosd(
        f"sim --port {port} --vectors {golden} --bench steady --json", status
    )


def refusal(play, port):
    result = play(port, status=2)
    assert list(result) == ["error"] and "\n" not in result["error"]
    return result["error"]


def damaged(data, how):
    place = len(data) // 2
    middle = {"lost": b"", "flipped": bytes([data[place] ^ 4]), "doubled": data[place:][:1] * 2}
    return data[:place] + middle[how] + data[place + 1 :] if how in middle else data[:-1]


def test_each_damaged_frame_is_sent_again_and_carried_out_once(board, cable, play):
    faults = itertools.product(("request", "reply"), ("lost", "flipped", "doubled", "no end"))
    plan, numbers = dict(zip(range(0, 16, 2), faults, strict=True)), itertools.count()

    def noisy(frame):
        where, how = plan.pop(next(numbers), (None, None))
        reply = board(damaged(frame, how) if where == "request" else frame)
        return damaged(reply, how) if where == "reply" else reply

    result, clean = play(cable(noisy)), play(cable(board))
    assert not plan and result["passed"]
    assert result["rows"] == clean["rows"]


def test_a_reply_that_comes_twice_is_taken_once(board, cable, play):
    assert play(cable(lambda frame: 2 * board(frame)))["passed"]


def test_a_pulled_cable(board, cable, play):
    numbers = itertools.count()
    port = cable(lambda frame: board(frame) if next(numbers) < 4 else None)
    assert "was the cable pulled" in refusal(play, port)


def test_a_board_that_loses_power_does_not_carry_on(board, cable, play):
    numbers = itertools.count()
    port = cable(lambda frame: board(None if next(numbers) == 4 else frame))
    assert "no sound reply in 8 tries" in refusal(play, port)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (lambda frame: b"", "nothing answers"),
        (lambda frame: frame, "no sosd board"),
        (lambda frame: b"login: ", "no sosd board"),
        (lambda frame: np.random.default_rng(0).bytes(2000), "no sosd board"),
        (lambda frame: framed(b"\x80hello"), "no sosd board"),
        (lambda frame: framed(b"\x80SOSD\x01junk"), "no sosd board"),
        (lambda frame: framed(b"\x80SOSD\x07"), "speaks protocol 7, and this release 1"),
    ],
    ids=["silent", "echo", "console", "noise", "frames", "junk", "version"],
)
def test_another_bitstream(cable, play, impatient, answer, said):
    assert said in refusal(play, cable(answer))


def test_a_board_from_a_release_with_other_ports(cable, play, detector):
    head = protocol.MAGIC + bytes([protocol.VERSION])
    _, check, *facts = json.loads(zlib.decompress(detector.identity().removeprefix(head)))
    identity = head + zlib.compress(json.dumps(["9.9", check + 1, *facts]).encode())
    assert "release '9.9'" in refusal(play, cable(lambda frame: framed(b"\x80" + identity)))


def test_a_missing_port_a_busy_one_and_a_plain_file(cable, play, tmp_path):
    assert "no such port" in refusal(play, tmp_path / "ttyUSB9")
    with serial.Serial(port := cable(lambda frame: b""), exclusive=True):
        assert "busy" in refusal(play, port)
    (plain := tmp_path / "notes").write_text("mine")
    assert "no serial port" in refusal(play, plain) and plain.read_text() == "mine"


def test_the_host_learns_the_design_and_refuses_another(board, cable, sosd, golden, detector):
    port = cable(board)
    (row,) = sosd(f"sim --port {port} --esn0 6 --blocks 4 --bench steady --json")["rows"]
    assert (row["design"], row["top"]) == (detector.design.values(), "detector")
    assert "another design: z_bits 3, not 5" in sosd(f"sim --port {port} --z-bits 5", status=2)
    assert "block_size 2, not 5" in sosd(f"sim --port {port} --vectors {golden}/../l5-z", status=2)
    assert "holds the detector, not the link" in sosd(f"ber --port {port}", status=2)


def test_no_single_lost_or_changed_byte_passes_the_crc():
    content = bytes([1, protocol.FLAG, protocol.ESCAPE, 0x5D, 0x5E, 0, 0])
    frame = framed(content)[1:-1]
    assert unframed(frame) == content and b"~" not in frame
    for place, value in itertools.product(range(len(frame)), range(256)):
        assert unframed(frame[:place] + frame[place + 1 :]) is None
        if value != frame[place]:
            assert unframed(frame[:place] + bytes([value]) + frame[place + 1 :]) is None
