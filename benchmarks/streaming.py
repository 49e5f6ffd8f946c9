"""Time and memory of `sosd detect` at ten times the size: the second table of docs/captures.md."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SYMBOLS = 4000
_SOSD = [sys.executable, "-m", "sosd_cli.main"]
# In a process of its own, since a child's peak memory starts from its parent's.
_TO_MAT = (
    "import sys, numpy, scipy.io; "
    "scipy.io.savemat(sys.argv[1], {'x': numpy.load('x.npy')}, do_compression=True)"
)


def usage(folder: Path, *words: str) -> tuple[float, float]:
    """A command's CPU seconds and its peak memory in MB."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, cwd=folder, **quiet) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(words)}")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main() -> None:
    print("| file | samples | CPU, s | peak memory, MB |\n|---|---|---|---|")
    for name in ("x.npy", "x.sigmf-meta", "x.mat", "x.csv"):
        for symbols in (SYMBOLS, 10 * SYMBOLS):
            with tempfile.TemporaryDirectory() as scratch:
                folder, sent = Path(scratch), name.replace(".mat", ".npy")
                usage(folder, *_SOSD, "transmit", "--out", sent, "--symbols", str(symbols))
                if sent != name:
                    usage(folder, sys.executable, "-c", _TO_MAT, name)
                detect = ["detect", name, "--symbol-period", "400", "--out", "llr.csv"]
                seconds, memory = usage(folder, *_SOSD, *detect)
            print(f"| {name} | {400 * symbols:,} | {seconds:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
