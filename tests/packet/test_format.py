"""The model's transmitter against one that knows nothing but docs/packet.md."""

import random
import re
from pathlib import Path

import pytest

from sosd_model import make_design
from sosd_model.errors import InputError
from sosd_model.packet import polarities

PAGE = (Path(__file__).parents[2] / "docs/packet.md").read_text()


def bits_on_page(label):
    digits = "".join(re.search(f"```{label}\n(.*?)```", PAGE, re.DOTALL)[1].split())
    return [int(bit) for digit in digits for bit in f"{int(digit, 16):04b}"]


def crc32(data):
    register, reflected = 0xFFFFFFFF, int(f"{0x04C11DB7:032b}"[::-1], 2)
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ reflected * (register & 1)
    return register ^ 0xFFFFFFFF


def section(data, nu):
    row = re.search(rf"\| {nu} \| \d+, \d+ \| ([\d ]+) \| ([\d ]+) \|", PAGE)
    delays = [[int(d) for d in column.split()] for column in row.groups()]
    checked = [*data, *crc32(data).to_bytes(4, "little"), 0]
    u = [byte >> place & 1 for byte in checked for place in range(8)]
    c = [sum(u[t - d] for d in taps if d <= t) % 2 for t in range(len(u)) for taps in delays]
    sent = []
    while c:
        size = 512 if len(c) >= 1024 else len(c)
        sent += [c[79 * k % size] for k in range(size)]
        del c[:size]
    return sent


def scrambled_bits(payload, nu):
    x = section((4096 * 1 + len(payload)).to_bytes(2, "little"), nu) + section(payload, nu)
    s = [int(bit) for bit in re.search(r"are `([01]{15})`", PAGE)[1]]
    for p in range(len(x)):
        s.append(s[p + 1] ^ s[p])
    return [x[p] ^ s[p] for p in range(len(x))]


def pulses(payload, nu):
    sent = [1]
    for flip in [0, 1] * 224 + bits_on_page("sfd") + scrambled_bits(payload, nu):
        sent.append(-sent[-1] if flip else sent[-1])
    return sent[1:]


def test_the_page_s_own_examples():
    assert crc32(b"123456789") == 0xCBF43926
    assert scrambled_bits(b"UWB", 6) == bits_on_page("example")


@pytest.mark.parametrize(
    ("length", "nu"), [(1, 2), (58, 3), (59, 4), (90, 5), (1000, None), (91, 7), (256, 8)]
)
def test_the_page_is_enough(length, nu):
    payload = random.Random(length).randbytes(length)
    sent = polarities(payload, make_design(nu=nu))
    assert sent.tolist() == pulses(payload, nu or 6)
    assert len(sent) == 704 + 16 * length


@pytest.mark.parametrize(
    ("payload", "cause"), [(b"", "not 0"), (bytes(1001), "not 1001"), ("text", "not str")]
)
def test_what_is_no_payload_is_refused(payload, cause):
    with pytest.raises(InputError, match=cause):
        polarities(payload, make_design())
