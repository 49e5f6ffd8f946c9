"""From a path to a Capture."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sosd_model.errors import InputError, naming
from sosd_model.settings import make_design
from sosd_tools.capture.bits import PRBS, known_signs
from sosd_tools.capture.effort import slow_search_warning
from sosd_tools.capture.options import Options
from sosd_tools.capture.sample_source import SampleCapture
from sosd_tools.capture.source import Capture
from sosd_tools.capture.z_source import MAX_LANES, ZCapture
from sosd_tools.readers.columns import data_columns, is_iq
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import MAX_CHANNELS, DataTable, Hints

_CHANNEL = re.compile(r"(?i)^ch(annel)?[ _]?\w\b|volt|[(\[]m?V[)\]]")


def load_capture(
    path: Path, values: Mapping[str, Any] | None = None, options: Options | None = None
) -> Capture:
    """Open a file of samples or z rows. `values` holds the design keys that are not left open."""
    values, options = values or {}, options or Options()
    make_design({"window": 1, **values})  # An illegal design is refused before any reading.
    sent = known_signs(options.bits, options.hints.report) if options.bits else None
    with naming(path):
        table = open_table(path, options.hints)
        kind = options.kind or _likely_kind(table, options, values.get("block_size"))
        capture = (ZCapture if kind == "z" else SampleCapture)(table, values, options)
    table = capture.table
    if kind == "z":
        options.hints.report(table.reading("{} z rows of {} lags".format(*table.shape)))
    capture.warnings[:0] = table.warnings
    capture.sent = known_signs(PRBS) if sent is None and table.facts.bits == PRBS else sent
    probes = (capture.piece(*probe).z for probe in capture.probes())
    if warning := slow_search_warning(probes, capture.design, capture.symbols):
        capture.warnings.append(warning)
    return capture


def _likely_kind(table: DataTable, options: Options, block_size: int | None) -> str:
    timed = options.symbol_period or options.sample_rate or table.facts.symbol_period
    rows, columns = table.shape
    if timed or table.is_complex or options.hints.iq or options.hints.interleave:
        return "samples"
    if columns > MAX_LANES + 1:
        if 3 < rows <= MAX_LANES and not options.hints.columns:
            raise InputError(
                f"its {rows} rows of {columns} could be lags of z or symbols of samples; "
                "give --input z --transpose, or --input samples"
            )
        if not options.hints.columns:
            return "samples"
    data = data_columns(table, options.hints, block_size)
    lags = data.shape[1]
    in_volts = any(map(_CHANNEL.search, data.names)) and not data.whole_range()
    if data.is_complex or is_iq(data, Hints()):
        return "samples"
    channels = MAX_CHANNELS if data.timed or data.facts.sample_rate or in_volts else 2
    return "z" if lags == block_size or channels < lags <= MAX_LANES else "samples"
