"""The model's transmitter against one that knows nothing but docs/packet.md."""

import random
import re
from pathlib import Path

import pytest

from sosd_model import make_design
from sosd_model.errors import InputError
from sosd_model.packet import polarities
from sosd_model.packet.format import FORMATS
from sosd_model.packet.symbols import places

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


def coded_bits(data, nu):
    row = re.search(rf"\| {nu} \| \d+, \d+ \| ([\d ]+) \| ([\d ]+) \|", PAGE)
    delays = [[int(d) for d in column.split()] for column in row.groups()]
    checked = [*data, *crc32(data).to_bytes(4, "little"), 0]
    u = [byte >> place & 1 for byte in checked for place in range(8)]
    return [sum(u[t - d] for d in taps if d <= t) % 2 for t in range(len(u)) for taps in delays]


def section(data, nu):
    c, sent = coded_bits(data, nu), []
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


def section_2(data):
    c, m = coded_bits(data, 2), 1
    while m < len(c):
        m *= 2
    vs = (2347 * t * (t + 1) // 2 % m for t in range(m))
    sent = [c[place] for v in vs if (place := v // 2 + v % 2 * m // 2) < len(c)]
    return [each for bit in sent for each in (bit, 0)] if len(c) < 512 else sent


def scrambled_bits_2(payload, seed):
    def scrambled(x, s):
        for p in range(len(x)):
            s.append(s[p + 3] ^ s[p])
        return [x[p] ^ s[p] for p in range(len(x))]

    header = section_2((4096 * 2 + len(payload)).to_bytes(2, "little") + seed.to_bytes(2, "little"))
    body = [bit for at in range(0, len(payload), 128) for bit in section_2(payload[at : at + 128])]
    fixed = [int(bit) for bit in re.search(r"are `([01]{17})`", PAGE)[1]]
    return scrambled(header, fixed) + scrambled(body, [seed >> n & 1 for n in range(16)] + [1])


def pulses(flips):
    sent = [1]
    for flip in flips:
        sent.append(-sent[-1] if flip else sent[-1])
    return sent[1:]


def test_the_page_s_own_examples():
    assert crc32(b"123456789") == 0xCBF43926
    assert scrambled_bits(b"UWB", 6) == bits_on_page("example1")
    assert scrambled_bits_2(b"UWB", 0x1234) == bits_on_page("example2")


@pytest.mark.parametrize(
    ("length", "nu"), [(1, 2), (58, 3), (59, 4), (90, 5), (1000, None), (91, 7), (256, 8)]
)
def test_the_page_is_enough(length, nu):
    payload = random.Random(length).randbytes(length)
    sent = polarities(payload, make_design(nu=nu))
    flips = [0, 1] * 224 + bits_on_page("sfd1") + scrambled_bits(payload, nu or 6)
    assert sent.tolist() == pulses(flips)
    assert len(sent) == 704 + 16 * length


@pytest.mark.parametrize("length", [1, 10, 26, 27, 59, 125, 128, 129, 155, 1000])
def test_the_page_is_enough_for_version_2(length):
    rng = random.Random(length)
    payload, seed = rng.randbytes(length), rng.choice([0, 0xFFFF, rng.getrandbits(16)])
    sent = polarities(payload, make_design(packet_version=2), seed)
    flips = [0, 1] * 256 + bits_on_page("sfd2") + scrambled_bits_2(payload, seed)
    assert sent.tolist() == pulses(flips)
    assert len(sent) == FORMATS[2].pulses(length)


def test_each_size_of_section_is_permuted():
    for symbols in range(96, 16 * 134, 16):
        assert sorted(places(symbols, FORMATS[2])) == list(range(symbols))


def test_a_seed_that_is_not_given_is_not_repeated():
    design = make_design(packet_version=2)
    assert len({polarities(b"same", design).tobytes() for _ in range(8)}) > 4
    with pytest.raises(InputError, match="seed must be"):
        polarities(b"x", design, 1 << 16)


@pytest.mark.parametrize(
    ("payload", "cause"), [(b"", "not 0"), (bytes(1001), "not 1001"), ("text", "not str")]
)
def test_what_is_no_payload_is_refused(payload, cause):
    with pytest.raises(InputError, match=cause):
        polarities(payload, make_design())
