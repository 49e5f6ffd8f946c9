"""The parameters of an export, and the names of its module and files."""

from dataclasses import dataclass, replace
from typing import Final

from sosd_hdl.export.names import check_name
from sosd_hdl.ports import Port
from sosd_hdl.registers.bank import wrapper_ports
from sosd_hdl.tops import EXPORTED_TOPS, TOPS, ports
from sosd_model.config import Config
from sosd_model.errors import InputError, one_of
from sosd_model.files.design_file import NONE
from sosd_model.fixed.params import FAMILIES
from sosd_model.settings import Design

_CLOCK_RANGE_MHZ: Final = (0.001, 2000)


@dataclass(frozen=True)
class Bundle:
    """One export. Every file's name starts with `name`, so several can share a folder.

    Attributes:
        design: What is built. Its settings are the registers' reset values.
        top: One of `EXPORTED_TOPS`.
        name: The top's module, which is in `name`.v.
        registers: Add `name`_axil, which wraps it with an AXI4-Lite register bank.
        clock_mhz: The clock that the constraints ask for.
    """

    design: Design
    top: str
    name: str
    registers: bool = False
    clock_mhz: float = 100.0

    def __post_init__(self) -> None:
        one_of("top", self.top, EXPORTED_TOPS)
        config = self.design.config
        every_port = [*ports(config, self.top), *wrapper_ports(config, self.top)]
        check_name(self.name, {port.name for port in every_port})
        least, most = _CLOCK_RANGE_MHZ
        if not least <= self.clock_mhz <= most:
            raise InputError(f"clock_mhz must be from {least} to {most}, not {self.clock_mhz!r}")
        object.__setattr__(self, "clock_mhz", float(self.clock_mhz))
        spelled_out = _spelled_out(config, self.top)
        object.__setattr__(self, "design", replace(self.design, config=spelled_out))

    @property
    def title(self) -> str:
        return TOPS[self.top].title

    @property
    def module(self) -> str:
        """The module that a user instantiates."""
        return f"{self.name}_axil" if self.registers else self.name

    @property
    def ports(self) -> list[Port]:
        """The ports of `module`."""
        return (wrapper_ports if self.registers else ports)(self.design.config, self.top)

    @property
    def sources(self) -> list[str]:
        """The files to synthesise."""
        return [f"{module}.v" for module in dict.fromkeys([self.name, self.module])]

    @property
    def command(self) -> str:
        """The command that writes this bundle. It leaves nothing to a default or a preset."""
        words = ["sosd export --out .", f"--name {self.name}", f"--top {self.top}"]
        words += ["--registers"] * self.registers + [f"--clock-mhz {self.clock_mhz}"]
        for key, value in self.design.values().items():
            flag = key.replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words.append(f"--{flag} {NONE if value is None else value}")
        return " ".join(words)


def _spelled_out(config: Config, top: str) -> Config:
    """The same hardware, with the values that follow from a default rule filled in."""
    levels = config.inner_levels if "parallel_levels" in FAMILIES[config.search].keys else None
    # `rails` tells the other commands that NAME.toml describes a whole receiver.
    rails = config.rails or (1 if "sync" in TOPS[top].blocks else None)
    return replace(config, period=config.symbol_samples, parallel_levels=levels, rails=rails)
