"""The tops: the circuits that can be simulated, synthesised and exported. Each has one file."""

from pathlib import Path
from typing import Final

from sosd_hdl.ports import Field, Lanes, Port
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


def stream_ports(config: Config, top: str) -> list[Port]:
    return describe(config, top).interface.stream_ports


def setting_ports(config: Config, top: str) -> list[Port]:
    return [*describe(config, top).interface.settings]


def counter_ports(config: Config, top: str) -> list[Port]:
    return [*describe(config, top).interface.counters]


def status_ports(config: Config, top: str) -> list[Port]:
    return [*describe(config, top).interface.statuses]


def input_lanes(config: Config, top: str) -> Lanes:
    return describe(config, top).interface.source.lanes


def output_lanes(config: Config, top: str) -> Lanes:
    return describe(config, top).interface.sink.lanes


def user_fields(config: Config, top: str) -> list[Field]:
    return [*describe(config, top).interface.user]
