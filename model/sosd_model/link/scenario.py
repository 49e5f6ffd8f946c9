"""The conditions under which a whole receiver is simulated."""

import math
from dataclasses import dataclass
from typing import Any, Final, Self

from sosd_model.errors import whole_number
from sosd_model.keys import Keys, optional_key
from sosd_model.link.crystal import MAX_PPM
from sosd_model.link.interference import (
    FREQUENCY_LIMITS,
    LEVEL_LIMITS,
    Interferer,
    Range,
    Tone,
    check_range,
)
from sosd_model.packet.format import MAX_PAYLOAD_BYTES
from sosd_model.settings import PACKET_CARRIER, Design

USUAL_ADC_WAYS: Final = 8

_LIMITS: Final[dict[str, Range]] = {
    "ppm": (-MAX_PPM, MAX_PPM),
    "gap": (0, 1e7),
    "noise_rms": (1e-3, 1e4),
    "dc": (-1e4, 1e4),
    "tone_db": LEVEL_LIMITS,
    "tone_frequency": FREQUENCY_LIMITS,
    "adc_offsets": (0, 1e4),
    "second_esn0_db": LEVEL_LIMITS,
    "linewidth": (0, 1e9),
}
# The ADC's headroom for a Gaussian signal, in standard deviations.
_CREST: Final = 3


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(Keys):
    """The parameters of a stream. A pair is a range to draw from; equal ends fix the value.

    Attributes:
        payload_bytes, packets: For a study, the size of each packet and how many make a stream.
        ppm: For each packet, how much faster its crystal runs than the receiver's.
        carrier: In Hz. It matters only to I/Q samples.
        gap: Before each packet, the symbols of silence.
        noise_rms: For each stream, the noise on each rail in ADC steps. It is drawn evenly in dB.
        dc: For each stream and rail, in units of that RMS.
        tone_db: A steady tone's power over the noise's. None is no tone.
        tone_frequency: In cycles a sample. None draws it from the whole band.
        interferers: Bursts of OFDM, recordings, and further tones.
        adc_offsets: The RMS of a time-interleaved ADC's offsets about their mean, in units of the
            noise's. Each stream draws new ones.
        adc_ways: The converters of that ADC on each rail. None means `USUAL_ADC_WAYS`.
        second_esn0_db: For each packet of a second transmitter. It sends `second_payload` over and
            over, with its own channels, crystals and gaps.
        linewidth: The phase noise of the two oscillators together, as the 3 dB width of the
            carrier's Lorentzian line in Hz. It matters only to I/Q samples.
    """

    payload_bytes: int = 125
    packets: int = 8
    ppm: Range = (-40.0, 40.0)
    carrier: float = PACKET_CARRIER
    gap: Range = (64, 320)
    noise_rms: Range = (2.0, 16.0)
    dc: Range = (-1.0, 1.0)
    tone_db: float | Range | None = None
    tone_frequency: float | Range | None = None
    interferers: tuple[Interferer, ...] | None = optional_key()
    adc_offsets: float | None = optional_key()
    adc_ways: int | None = optional_key()
    second_esn0_db: float | tuple[float, float] | None = optional_key()
    linewidth: float | None = optional_key()

    @classmethod
    def of(cls, design: Design, **changed: Any) -> Self:
        """The usual stream, on the carrier that a design is meant for."""
        changed.setdefault("carrier", design.nominal_carrier)
        return cls(**changed)

    def __post_init__(self) -> None:
        whole_number("payload_bytes", self.payload_bytes, 1, MAX_PAYLOAD_BYTES)
        whole_number("packets", self.packets, 1)
        if self.adc_ways is not None:
            whole_number("adc_ways", self.adc_ways, 2, 1024)
        for name, limits in _LIMITS.items():
            if (value := getattr(self, name)) is not None:
                check_range(name, value, limits)

    def values(self) -> dict[str, Any]:
        """The keys that are set, as JSON can hold them."""
        described = [each.values() for each in self.interferers or ()]
        return super().values() | ({"interferers": described} if described else {})

    @property
    def tone(self) -> Interferer | None:
        if self.tone_db is None:
            return None
        frequency = (-0.5, 0.5) if self.tone_frequency is None else self.tone_frequency
        return Interferer(Tone(), self.tone_db, frequency)

    @property
    def second_payload(self) -> bytes:
        return (b"second transmitter " * self.payload_bytes)[: self.payload_bytes]

    def most_noise(self, input_bits: int) -> float:
        """The largest `noise_rms` at which the interferers fit an ADC of this width."""
        if not (present := [*filter(None, [self.tone]), *(self.interferers or ())]):
            return math.inf
        peak, variance = max(map(abs, self.dc)), 1 + (self.adc_offsets or 0) ** 2
        for each in present:
            power = 10 ** (each.level_db[1] / 10)
            if isinstance(each.source, Tone):
                peak += math.sqrt(2 * power)
            else:
                variance += power
        return float(2 ** (input_bits - 1) / (peak + _CREST * math.sqrt(variance)))
