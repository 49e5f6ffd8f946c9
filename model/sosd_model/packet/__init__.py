"""The packet format and its transmitter. docs/packet.md defines both."""

from sosd_model.packet.transmitter import polarities

__all__ = ["polarities"]
