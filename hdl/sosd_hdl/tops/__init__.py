"""The tops: the circuits that can be simulated, synthesised and exported. Each has one file."""

from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any, Final

from sosd_hdl.ports import Port
from sosd_hdl.tops.acr import AcrTop
from sosd_hdl.tops.core import CoreTop
from sosd_hdl.tops.description import Description
from sosd_hdl.tops.detector import DetectorTop
from sosd_hdl.tops.frame_top import FrameTop
from sosd_hdl.tops.receiver import ReceiverTop
from sosd_hdl.tops.transmitter import TransmitterTop
from sosd_hdl.tops.viterbi import ViterbiTop
from sosd_model.config import Config
from sosd_model.errors import one_of
from sosd_model.vectors.vector_set import FRAME_LAYOUTS, Vectors, read_vectors

TOPS: Final[dict[str, type[Description]]] = {
    top.name: top for top in (AcrTop, DetectorTop, CoreTop, ReceiverTop, TransmitterTop, ViterbiTop)
}
EXPORTED_TOPS: Final = tuple(name for name, top in TOPS.items() if top.exported)
FRAME_TOPS: Final = tuple(name for name, top in TOPS.items() if issubclass(top, FrameTop))
PACKET_TOPS: Final = tuple(name for name in TOPS if name not in FRAME_TOPS)


def describe(config: Config, top: str) -> Description:
    """Refuses a top that is unknown, or that this configuration cannot be built as."""
    one_of("top", top, TOPS)
    return TOPS[top](config)


def driven_by(vectors: Vectors) -> list[str]:
    """The tops that a set can drive. The last of them takes its input and gives its output."""
    return [name for name, top in TOPS.items() if top.takes(vectors)]


def read_set(folder: Path) -> Vectors:
    """Read a stored set for any top."""
    others = (name for name in TOPS if name not in FRAME_TOPS)
    layouts = {name: lambda config, top=name: describe(config, top).layout for name in others}
    return read_vectors(folder, {**FRAME_LAYOUTS, **layouts})


def ports(config: Config, top: str) -> list[Port]:
    return describe(config, top).interface.ports


def _forward(attribute: str) -> Callable[[Config, str], Any]:
    return lambda config, top: attrgetter(attribute)(describe(config, top).interface)


# These are released names. Each gives one part of a top's `Interface`.
stream_ports, user_fields = _forward("stream_ports"), _forward("user")
input_lanes, output_lanes = _forward("source.lanes"), _forward("sink.lanes")
setting_ports, counter_ports = _forward("settings"), _forward("counters")
status_ports = _forward("statuses")
