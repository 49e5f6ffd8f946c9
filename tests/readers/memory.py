"""Whether a long file takes more memory than a short one, whatever ran before."""

import gc
import tracemalloc


def _peak(action):
    gc.collect()
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def grows_by_less_than(limit, prepare, short, long):
    """`prepare` writes a file of the size that it is given, and returns what reads it."""
    action = prepare(short)
    action()  # This one pays for the imports.
    most = _peak(action) + limit
    action = prepare(long)
    # Now and then Python doubles a table of its own, such as that of its interned strings, but
    # not twice running. A reader that holds the file does so every time.
    return _peak(action) < most or _peak(action) < most
