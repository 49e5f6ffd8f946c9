"""Each FPGA family's PLL and clock gate."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import product

from amaranth import ClockSignal, Instance, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import io

from sosd_model.errors import InputError

Dividers = dict[str, int]


class Clocks(ABC):
    """Makes the `sync` clock from an oscillator of `oscillator_hz`."""

    def __init__(self, oscillator_hz: float) -> None:
        self.oscillator_hz = oscillator_hz

    def nearest(self, hz: float) -> tuple[float, Dividers]:
        """The PLL's nearest output, and its dividers."""
        made, dividers = min(self._choices(), key=lambda choice: abs(choice[0] - hz))
        if abs(made / hz - 1) > 0.05:
            raise InputError(
                f"this board's PLL cannot make {hz / 1e6:g} MHz; the nearest is {made / 1e6:g} MHz"
            )
        return made, dividers

    @abstractmethod
    def _choices(self) -> Iterator[tuple[float, Dividers]]:
        """Every output that keeps the phase detector and the VCO within the data sheet's range."""

    @abstractmethod
    def pll(self, m: Module, pin: io.SingleEndedPort, hz: float, locked: Signal) -> Value:
        """The output of a PLL on the oscillator's pin."""

    @abstractmethod
    def distribute(self, m: Module, source: Value, run: Value, gated: Signal) -> None:
        """Drive the `sync` clock from `source`, and `gated` too while `run` is high."""


class Ice40Clocks(Clocks):
    def _choices(self) -> Iterator[tuple[float, Dividers]]:
        for divr, divf, divq in product(range(16), range(128), range(1, 7)):
            detector = self.oscillator_hz / (divr + 1)
            vco = detector * (divf + 1)
            if (
                10e6 <= detector <= 133e6
                and 533e6 <= vco <= 1066e6
                and 16e6 <= vco / 2**divq <= 275e6
            ):
                loop_filter = 1 + sum(detector >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101))
                dividers = {"DIVR": divr, "DIVF": divf, "DIVQ": divq, "FILTER_RANGE": loop_filter}
                yield vco / 2**divq, dividers

    def pll(self, m: Module, pin: io.SingleEndedPort, hz: float, locked: Signal) -> Value:
        output = Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            *(("p", name, value) for name, value in self.nearest(hz)[1].items()),
            p_FEEDBACK_PATH="SIMPLE",
            i_PACKAGEPIN=pin.io,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=output,
            o_LOCK=locked,
        )
        return output

    def distribute(self, m: Module, source: Value, run: Value, gated: Signal) -> None:
        m.d.comb += ClockSignal().eq(source)
        # There is no cell for this. `run` changes while the clock is high, so an OR cannot glitch.
        m.submodules.gate = Instance(
            "SB_LUT4", p_LUT_INIT=0xBBBB, i_I0=source, i_I1=run, i_I2=0, i_I3=0, o_O=gated
        )


class Ecp5Clocks(Clocks):
    def _choices(self) -> Iterator[tuple[float, Dividers]]:
        for reference, feedback in product(range(1, 129), range(1, 81)):
            detector = self.oscillator_hz / reference
            if detector >= 3.125e6 and (hz := detector * feedback) <= 400e6:
                output = round(600e6 / hz)  # This keeps the VCO between 400 and 800 MHz.
                dividers = {"CLKI_DIV": reference, "CLKFB_DIV": feedback, "CLKOP_DIV": output}
                yield hz, dividers | {"CLKOP_CPHASE": output - 1}

    def pll(self, m: Module, pin: io.SingleEndedPort, hz: float, locked: Signal) -> Value:
        output = Signal()
        m.submodules.oscillator = oscillator = io.Buffer("i", pin)
        m.submodules.pll = Instance(
            "EHXPLLL",
            *(("p", name, value) for name, value in self.nearest(hz)[1].items()),
            *(("i", name, 0) for name in ("RST", "STDBY", "PLLWAKESYNC", "ENCLKOP")),
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            i_CLKI=oscillator.i,
            i_CLKFB=output,
            o_CLKOP=output,
            o_LOCK=locked,
        )
        return output

    def distribute(self, m: Module, source: Value, run: Value, gated: Signal) -> None:
        # Left to itself, nextpnr would feed the gate from the other buffer, and fail to route that.
        m.submodules.buffer = Instance("DCCA", i_CLKI=source, o_CLKO=ClockSignal())
        m.submodules.gate = Instance("DCCA", i_CLKI=source, i_CE=run, o_CLKO=gated)


def clocks_of(platform: Platform) -> Clocks:
    family = {"ice40": Ice40Clocks, "ecp5": Ecp5Clocks}[platform.family.lower()]
    return family(platform.default_clk_frequency)
