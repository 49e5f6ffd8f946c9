"""A reference as a user would write it: from a data sheet's text, with nothing of ours imported.

Every number, and every choice between rules, is read from the sheet.
"""

import itertools
import math
import re
import zlib
from fractions import Fraction

ROUNDINGS = {
    "2^z_shift + 1/2),": lambda x: math.floor(x + Fraction(1, 2)),
    "2^z_shift) with halves to the even number,": round,
    "2^z_shift) towards zero,": math.trunc,
    "2^z_shift),": math.floor,
}


class Sheet:
    def __init__(self, sheet):
        self.text = " ".join(sheet.split())

    def numbers(self, pattern):
        """The numbers at each # of a passage."""
        found = re.search(re.escape(pattern).replace(r"\#", r"(-?\d+)"), self.text)
        return found and [int(number) for number in found.groups()]


class SheetReference(Sheet):
    """The core and the detector."""

    def code(self, x, step):
        nearest = self.numbers("c = floor(x / step + 1/2), limited to #..#")
        least, most = nearest or self.numbers("c = floor(x / step), limited to #..#")
        return min(max(math.floor(x / step + bool(nearest) / 2), least), most)

    def frame(self, given, clip, stop, budget, z_gain, z_shift, memory=None, prior=None):
        """(a_k, LLR) for each symbol, and (C_SD, stopped, cut_off) for each block."""

        def scaled(value):
            rule = next(rule for words, rule in ROUNDINGS.items() if words in self.text)
            least, most = self.numbers(", saturated to #..#")
            return min(max(rule(Fraction(value * z_gain, 2**z_shift)), least), most)

        r = self.windows(given) if "**Symbols.**" in self.text else None
        n = len(given) if r is None else len(r) - 1

        p = prior if "**Priors.**" in self.text else [0] * n

        def z(j, i):
            added = p[i - 1] if j == i - 1 else 0
            return added + (
                given[i - 1][i - j - 1] if r is None else scaled(self.summed(r[j], r[i]))
            )

        if "**The estimate.**" in self.text:
            blocks = [self.of_gaps([scaled(g)]) for g in self.feedback(r, memory)]
        elif lags := self.numbers("with i - l <= #"):
            blocks = [self.of_gaps([self.trellis(z, k, n, *lags)]) for k in range(1, n + 1)]
        else:
            (size,) = self.numbers("blocks of m = # symbols")
            blocks = []
            for first in range(0, n, size):
                m = min(size, n - first)
                pairs = {(j, i): z(first + j, first + i) for i in range(m + 1) for j in range(i)}
                if "Every sequence is tried" in self.text:
                    blocks.append(self.of_gaps([gap(pairs, k, m) for k in range(1, m + 1)]))
                else:
                    level = clip + max(map(abs, p[first : first + m]))
                    blocks.append(self.tree(pairs, m, level, stop, budget))

        divisor, most = self.numbers(", clip) / #), #)")
        symbols = []
        for (a, margin), p_k in zip([x for decided, _ in blocks for x in decided], p, strict=True):
            e = a * margin - p_k
            symbols.append((a, (1 if e > 0 else -1) * min(min(abs(e), clip) // divisor, most)))
        return symbols, [flags for _, flags in blocks]

    def windows(self, codes):
        period, window = self.numbers("A symbol is # samples, and its first # are its window")
        r = [2 * c + 1 if "r = 2c + 1" in self.text else (c > 0) - (c < 0) for c in codes]
        r += [0] * (-len(r) % period)
        return [r[start : start + window] for start in range(0, len(r), period)]

    def summed(self, x, y):
        if "**The accumulator saturates.**" not in self.text:
            return dot(x, y)
        (lanes,) = self.numbers("takes the products # at a time")
        total, (least, most) = 0, self.numbers("after each such beat it is limited to #..#")
        for t in range(0, len(x), lanes):
            total = min(max(total + dot(x[t : t + lanes], y[t : t + lanes]), least), most)
        return total

    def of_gaps(self, gaps):
        (nodes,) = self.numbers("the node count, is always #")
        return [(1 if g >= 0 else -1, abs(g)) for g in gaps], (nodes, False, False)

    def feedback(self, r, setting):
        shortest, longest = self.numbers("at the frame's first beat, limited to #..#")
        memory = min(max(2**setting, shortest), longest)
        (gain,) = self.numbers("w becomes w + # * p - mean(w)")
        drawn, least, most = self.numbers("(|mean(w)| - #, limited to #..#)")
        (delay,) = self.numbers("if i > #: learn")

        def mean(w):
            return 2 * (w // (2 * memory)) + 1

        w, d, y = [gain * p - mean(0) for p in r[0]], [1], [math.inf]
        for i in range(1, len(r)):
            q = [math.copysign(min(max(abs(mean(v)) - drawn, least), most), mean(v)) for v in w]
            y.append(int(self.summed(q, r[i])))
            d.append(1 if y[i] >= 0 else -1)
            yield d[i - 1] * d[i] * min(abs(y[i - 1]), abs(y[i]), *self.numbers("|y_i|, #)") or ())
            if i > delay:
                pulse = [d[i - delay] * p for p in r[i - delay]]
                w = [v + gain * p - mean(v) for v, p in zip(w, pulse, strict=True)]

    def trellis(self, z, k, n, lags):
        """The least D_k for each a_k and last `lags` of b: the rest of b no longer matters."""
        (ahead,) = self.numbers("i <= min(k + #, n)")
        least = {(0, (1,)): 0}
        for i in range(1, min(k + ahead, n) + 1):
            row, before, least = [z(j, i) for j in range(max(i - lags, 0), i)], least, {}
            for ((a_k, b), d), b_i in itertools.product(before.items(), (1, -1)):
                cost = sum(abs(v) for v, b_j in zip(row, b, strict=True) if b_j * b_i * v < 0)
                key = b[-1] * b_i if i == k else a_k, (*b, b_i)[-lags:]
                least[key] = min(least.get(key, math.inf), d + cost)
        minus, plus = (min(d for (a_k, _), d in least.items() if a_k == a) for a in (-1, 1))
        return minus - plus

    def tree(self, z, m, clip, stop, budget):
        ks, (ceiling,) = range(1, m + 1), self.numbers("is limited to S = #") or [math.inf]
        c, best, least, nodes = dict.fromkeys(ks, math.inf), None, math.inf, 0

        def against(b, k):
            return best is None or b[k - 1] * b[k] != best[k - 1] * best[k]

        def added(b, j, b_j):
            return sum(abs(z[i, j]) for i in range(len(b)) if b[i] * b_j * z[i, j] < 0)

        def level(fixed):
            nonlocal best, least, nodes
            i = len(fixed)
            for b_i in (1, -1) if added(fixed, i, 1) <= added(fixed, i, -1) else (-1, 1):
                if nodes >= max(budget, m):
                    return "cut_off"
                nodes += 1
                b = (*fixed, b_i)
                bound = d = metric(z, b)
                if "plus, for each later symbol j" in self.text:
                    bound += sum(min(added(b, j, 1), added(b, j, -1)) for j in ks if j > i)
                bound, d = min(bound, ceiling), min(d, ceiling)
                if bound >= max(c[k] for k in ks if k >= i or against(b, k)):
                    if "do not try the other after it" in self.text:
                        break
                elif i < m:
                    if end := level(b):
                        return end
                else:
                    for k in (k for k in ks if against(b, k)):
                        c[k] = least if d < least else min(c[k], d)
                    if d < least:
                        best, least = b, d
                    c.update({k: min(c[k], least + clip) for k in ks})
                    if stop and d < ceiling and 2 * d <= m * min(map(abs, z.values())):
                        return "stopped"
            return None

        end = level((1,))
        margins = {k: c[k] - least for k in ks}
        if end and "at most F_(k-1) and at most F_k" in self.text:
            flipped = [(*best[:j], -best[j], *best[j + 1 :]) for j in range(m + 1)]
            f = [max(min(metric(z, b), ceiling) - least, 0) for b in flipped]
            margins = {k: min(margins[k], f[k - 1], f[k]) for k in ks}
        decided = [(best[k - 1] * best[k], margins[k]) for k in ks]
        return decided, (nodes, end == "stopped", end == "cut_off")


class PacketReference(Sheet):
    """The transmitter and the Viterbi decoder."""

    def coded(self, u, t):
        delays = re.findall(r"xor of u\(t - d\) for d = (\d(?:, \d)*)", self.text)
        return [sum(u[t - int(d)] for d in each.split(",") if int(d) <= t) % 2 for each in delays]

    def section(self, data):
        data += zlib.crc32(data).to_bytes(4, "little") + bytes(1)
        u = [byte >> bit & 1 for byte in data for bit in range(8)]
        left = [bit for t in range(len(u)) for bit in self.coded(u, t)]
        size, enough = self.numbers("take # while # or more are left")
        (stride,) = self.numbers("is bit # k mod N")
        while left:
            n = size if len(left) >= enough else len(left)
            yield from (left[stride * k % n] for k in range(n))
            left = left[n:]

    def pulses(self, payload):
        if len(payload) > self.numbers("A payload of more than # bytes")[0]:
            return []
        pattern, marker_bits = self.numbers("is # flips that go 0, 1, 0, 1, and then the # bits")
        marker = int(re.search(r"bits of (0x\w+), the highest first", self.text)[1], 16)
        flips = [p % 2 for p in range(pattern)] + [*map(int, f"{marker:0{marker_bits}b}")]
        header = (self.numbers("16-bit number # + n")[0] + len(payload)).to_bytes(2, "little")
        s = [*map(int, re.search(r"s begins (\d+)", self.text)[1])]
        for p, bit in enumerate([*self.section(header), *self.section(bytes(payload))]):
            s.append(s[p + 1] ^ s[p])
            flips.append(bit ^ s[p])
        return [(-1) ** total for total in itertools.accumulate(flips)]

    def decode(self, llr):
        (nu,) = self.numbers("Its last # bits are the *tail*")
        run, _, steps = self.numbers("min(# * floor(k / #) + #, n)")
        n, survivors, at_zero = len(llr) // 2, [(0, ())], [()]
        for t in range(n):
            paths = [
                (cost + dot(self.coded((*u, bit), t), llr[2 * t : 2 * t + 2]), (*u, bit))
                for cost, u in survivors
                for bit in (0, 1)
            ]
            by_state = {}
            for cost, u in sorted(paths, key=lambda path: (path[0], t >= nu and path[1][t - nu])):
                by_state.setdefault(u[-nu:], (cost, u))
            survivors = list(by_state.values())
            at_zero.append(next(u for _, u in survivors if not any(u[-nu:])))
        return [at_zero[min(run * (k // run) + steps, n)][k] for k in range(n - nu)]


def dot(x, y):
    return sum(a * b for a, b in zip(x, y, strict=True))


def metric(z, b):
    return sum(abs(v) for (j, i), v in z.items() if i < len(b) and b[j] * b[i] * v < 0)


def gap(z, k, m):
    sequences = [(1, *tail) for tail in itertools.product((1, -1), repeat=m)]
    minus, plus = (min(metric(z, b) for b in sequences if b[k - 1] * b[k] == a) for a in (-1, 1))
    return minus - plus
