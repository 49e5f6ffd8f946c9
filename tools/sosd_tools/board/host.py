"""A board as the host sees it: what it holds, and commands that run its clock."""

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from amaranth.lib.data import StructLayout

from sosd_hdl.board import protocol
from sosd_hdl.board.emulator import Emulator
from sosd_hdl.board.protocol import DIGITS, MAGIC, Image, Route
from sosd_hdl.board.sequencer import STATE_CLOCKS
from sosd_model.errors import InputError
from sosd_model.fixed.emulator.model import LinkRun
from sosd_model.fixed.emulator.params import EmulatorParams
from sosd_model.settings import Design, make_design
from sosd_tb.scoring.passes import Bytes
from sosd_tools.board.framing import Session
from sosd_tools.board.images import power_on_run, pulse_table, standing_fields
from sosd_tools.board.serial_port import BoardError, Port

_STATES_PER_STEP = 4


@dataclass(frozen=True)
class Reply:
    """What came of a command.

    Attributes:
        clocks, taken: The clocks that the top ran, and the beats that it took.
        held: It was offered a beat on the last clock, and did not take it.
        records: The ports of each output beat, with the `clock` on which it left.
    """

    clocks: int
    taken: int
    held: bool
    records: list[dict[str, int]]


class Host:
    """Greets the board on a port, which stops its clock.

    Attributes:
        image: What the board says that it holds.
        readings: Its counters and statuses after the last command. A counter that is narrow on the
            board is carried on here.
    """

    def __init__(self, port: Port) -> None:
        self.name, self.session = port.name, Session(port)
        self.image = image = self._identified(self.session.greet())
        self.readings: dict[str, int] = {}
        counters = image.interface.counters
        self._moduli = {port.name: 1 << image.readings[port.name].width for port in counters}
        self._moduli |= dict.fromkeys(("sent", "received"), 10**DIGITS)
        self._standing = standing_fields(image.design) | {"ready": 0, "sending": 0}

    def _identified(self, identity: bytes) -> Image:
        rebuild = "build and load it again with 'sosd board --program'"
        other = BoardError(f"{self.name}: what answers is no sosd board; {rebuild}")
        if not identity.startswith(MAGIC) or identity == MAGIC:
            raise other
        if (version := identity[len(MAGIC)]) != protocol.VERSION:
            raise BoardError(
                f"{self.name}: the board speaks protocol {version}, and this release "
                f"{protocol.VERSION}; {rebuild}"
            )
        try:
            release, check, values, *built = json.loads(zlib.decompress(identity[len(MAGIC) + 1 :]))
        except zlib.error, ValueError, TypeError:
            raise other from None
        with suppress(InputError, TypeError):
            if (image := Image(make_design(values), *built)).layout_check == check:
                return image
        raise BoardError(f"{self.name}: release {release!r} built this design otherwise; {rebuild}")

    def require(self, design: Design, top: str) -> None:
        """Refuse a board that holds another circuit. Run-time settings may differ."""
        image = self.image
        if top not in (image.top, image.inner_top):
            raise InputError(f"{self.name} holds the {image.top}, not the {top}")
        ours, theirs = design.values(), image.design.values()
        if not image.compact:
            ours, theirs = design.config.values(), image.design.config.values()
        if differences := [
            f"{key} {theirs.get(key)}, not {ours.get(key)}"
            for key in ours | theirs
            if ours.get(key) != theirs.get(key)
        ]:
            raise InputError(f"{self.name} holds another design: {'; '.join(differences)}")

    def run(self, clocks: int, tdata: Bytes | None = None, **fields: int) -> Reply:
        """One command. `tdata` has a row of bytes for each beat, and `Sequencer` says the rest."""
        image, record, readings = self.image, self.image.record, self.image.readings
        beats = b"" if tdata is None else tdata.tobytes()
        offered = len(beats) // image.beat_bytes
        counts = {"clocks": clocks - 1, "beats": offered, "room": image.most_records}
        head = _packed(image.command, self._standing | counts | fields)
        states = _STATES_PER_STEP * clocks + len(head) + len(beats) + 2 * image.frame_bytes
        periods = clocks if fields.get("burst") else STATE_CLOCKS * states
        reply = self.session.request(head + beats, periods / image.top_hz)

        size, end = record.size // 8, len(reply) - readings.size // 8
        if end < 0 or end % size:
            raise BoardError(f"{self.name}: the board's reply does not follow the protocol")
        last = _unpacked(readings, reply[end:])
        records = [_unpacked(record, reply[at : at + size]) for at in range(0, end, size)]
        for each in (*records, last):
            each["clock"] = (clocks - 1 - each["clocks"]) % (1 << 16)
        self._carry(last, restarted=bool(fields.get("reset") or fields.get("clear")))
        ran = clocks if fields.get("burst") else last["clock"]
        return Reply(ran, offered - last["beats"], bool(last["held"]), records)

    def _carry(self, shown: dict[str, int], restarted: bool) -> None:
        for name, value in shown.items():
            if name in ("sent", "received"):
                value = sum((value >> 4 * place & 15) * 10**place for place in range(DIGITS))
            if name in self._moduli and not restarted:
                before = self.readings.get(name, 0)
                value = before + (value - before) % self._moduli[name]
            self.readings[name] = value

    def load(self, run: LinkRun) -> None:
        """Give a link its pulse and its seed, and leave it just out of reset."""
        params = EmulatorParams(self.image.design.config)
        self.run(1, reset=1)
        self._load(pulse_table(run.pulse, self.image.design), route=Route.PULSE)
        # The bytes enter the LFSR from its top, so padding goes first.
        rows = -(-params.lags[0] // (8 * params.lanes))
        seed = run.seed << 8 * params.lanes * rows - params.lags[0]
        octets = np.frombuffer(seed.to_bytes(params.lanes * rows, "little"), np.uint8)
        self._load(octets.reshape(rows, params.lanes), route=Route.SEED, reset=1)
        self.run(Emulator.latency, reset=1)

    def _load(self, rows: Bytes, **fields: int) -> None:
        tdata = rows.astype(f"<u{self.image.beat_bytes // rows.shape[1]}").view(np.uint8)
        for first in range(0, len(tdata), self.image.most_beats):
            part = tdata[first : first + self.image.most_beats]
            self.run(len(part), part, **fields)

    def release(self) -> None:
        """Let the board run by itself again, as it did at power-on."""
        if self.image.is_link:
            self.load(power_on_run(self.image.design))
        self.run(0, None, release=1, **standing_fields(self.image.design))


@contextmanager
def attached(port: Port) -> Iterator[Host]:
    """Greet the board; at the end, release it if it can still be reached, and close the port."""
    try:
        host = Host(port)
        try:
            yield host
        except BoardError:
            raise
        except BaseException:
            with suppress(BoardError):
                host.session.greet()  # A request may have been left half done.
                host.release()
            raise
        with suppress(BoardError):
            host.release()
    finally:
        port.close()


def _packed(layout: StructLayout, values: Mapping[str, int]) -> bytes:
    word = sum(int(values.get(name, 0)) % (1 << f.width) << f.offset for name, f in layout)
    return int(word).to_bytes(layout.size // 8, "little")


def _unpacked(layout: StructLayout, data: bytes) -> dict[str, int]:
    word = int.from_bytes(data, "little")
    return {name: word >> f.offset & (1 << f.width) - 1 for name, f in layout}
