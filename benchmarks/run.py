"""Measure the simulator's speed against its peers, and print the table of docs/benchmarks.md."""

import os
import platform
import sys

# Every contender gets one core. The BLAS reads these when NumPy is first imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")


def main() -> None:
    import one_core
    import scaling

    print(f"{platform.machine()}, {os.cpu_count()} cores", file=sys.stderr)
    print("| what | ours | against | ratio | target | met |\n|---|---|---|---|---|---|")
    for benchmark in (scaling.memory, *one_core.BENCHMARKS, scaling.two_workers):
        for row in benchmark():
            print(row, flush=True)


if __name__ == "__main__":
    main()
