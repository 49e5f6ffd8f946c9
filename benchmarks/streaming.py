"""Time and memory of `sosd detect` at ten times the size: the last table of docs/captures.md."""

import sys
import tempfile
from pathlib import Path

from timing import usage

SYMBOLS = 4000
_SOSD = [sys.executable, "-m", "sosd_cli.main"]
# In a process of its own, since a child's peak memory starts from its parent's.
_TO_MAT = (
    "import sys, numpy, scipy.io; "
    "scipy.io.savemat(sys.argv[1], {'x': numpy.load('x.npy')}, do_compression=True)"
)


def main() -> None:
    print("| file | samples | CPU, s | peak memory, MB |\n|---|---|---|---|")
    for name in ("x.npy", "x.sigmf-meta", "x.mat", "x.csv"):
        for symbols in (SYMBOLS, 10 * SYMBOLS):
            with tempfile.TemporaryDirectory() as scratch:
                folder, sent = Path(scratch), name.replace(".mat", ".npy")
                usage([*_SOSD, "transmit", "--out", sent, "--symbols", str(symbols)], folder)
                if sent != name:
                    usage([sys.executable, "-c", _TO_MAT, name], folder)
                detect = ["detect", name, "--symbol-period", "400", "--out", "llr.csv"]
                seconds, memory = usage([*_SOSD, *detect], folder)
            print(f"| {name} | {400 * symbols:,} | {seconds:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
