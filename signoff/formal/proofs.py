# amaranth: UnusedElaboratable=no
"""What is proved, at which sizes, and the fault that each proof must notice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final

from signoff.formal.sby import Fault, Model, refuted
from signoff.model_checker import find_abc
from signoff.run import Check, Run
from sosd_hdl import ports, tops
from sosd_hdl.acr.correlator import Acr
from sosd_hdl.detectors.detector import detector_latency
from sosd_hdl.export.verilog import convert, generate
from sosd_hdl.registers.bank import Wrapper, wrapper_ports
from sosd_hdl.synth.tools import prepare_tool
from sosd_model.config import Config
from sosd_model.errors import ToolError
from sosd_model.fixed.acr.params import ROUNDINGS
from sosd_model.settings import Design, make_design

_COUNTING_CLOCKS = 2  # From an event to the total that includes it.


@dataclass(frozen=True)
class StreamProof:
    """The stream rules for all time; with `registers`, the bus rules too."""

    name: str
    config: Config
    fault: Fault
    top: str = "detector"
    registers: bool = False

    def model(self) -> Model:
        config, top = self.config, self.top
        core = generate(config, top, "dut")
        if not self.registers:
            return Model(core, "dut", tops.ports(config, top), ["stream.svh"])
        wrapper = Wrapper(Design(config, make_design().settings), top, "dut")
        listed = wrapper_ports(config, top)
        verilog = core + convert(wrapper, "axil", listed)
        return Model(verilog, "axil", listed, ["stream.svh", "bus.svh"])


@dataclass(frozen=True)
class CounterProof:
    """No total ever jumps, so its upper bits, which no simulation reaches, only take carries."""

    name: str
    config: Config
    fault: Fault

    def model(self) -> Model:
        verilog, listed = generate(self.config, "core", "dut"), tops.ports(self.config, "core")
        parameters = {"COUNTER_BITS": ports.COUNTER_BITS, "STEP_BITS": self.config.node_bits}
        return Model(verilog, "dut", listed, ["counters.svh"], parameters)


@dataclass(frozen=True)
class BlockProof:
    """Any `blocks` blocks after a reset end in time, with the LLRs of the paper's equations."""

    name: str
    config: Config
    fault: Fault
    any_settings: bool = False
    pauses: int = 0
    blocks: int = 1

    def deadline(self) -> int:
        """It leaves no time to search the blocks one by one, so they must be in flight together."""
        config = self.config
        size, slots = config.block_size, config.pipeline_depth or 1
        longest = config.max_nodes + (size + 1) * (config.stop_fill == "flip")
        rounds = -(-self.blocks // (slots * (config.engines or 1)))
        # One clock for the reset, one for the first prior, and L each in and out.
        first = 1 + bool(config.prior_bits) + 2 * size + detector_latency(config, longest)
        later = (self.blocks - 1) * (2 * size + slots + 2) + (rounds - 1) * slots * (longest + 1)
        return self.pauses + first + later + _COUNTING_CLOCKS * config.metric_saturates

    def model(self) -> Model:
        config, deadline = self.config, self.deadline()
        parameters = {
            "L": config.block_size,
            "BLOCKS": self.blocks,
            "Z_BITS": config.z_bits,
            "STRIDE": tops.input_lanes(config, "detector").stride,
            "LLR_SHIFT": config.llr_shift,
            "LLR_MAX": config.llr_max,
            "CEILING": config.metric_ceiling if config.metric_saturates else 0,
            "PRIOR_BITS": config.prior_bits or 0,
            "ANY_SETTINGS": self.any_settings,
            "PAUSES": self.pauses,
            "DEADLINE": deadline,
            **{field.name.upper(): field.offset for field in tops.user_fields(config, "detector")},
        }
        verilog, listed = generate(config, "detector", "dut"), tops.ports(config, "detector")
        return Model(verilog, "dut", listed, ["block.svh"], parameters, deadline)


class TrellisProof(BlockProof):
    """Any `blocks` rows after a reset, cut into any frames, give the LLRs of the trellis's rule."""

    def deadline(self) -> int:
        # A pass for the reset, one for each row, and L - 1 to bring out the last decision.
        passes = self.blocks + self.config.block_size
        latency = detector_latency(self.config, self.config.max_nodes)
        return self.pauses + 1 + passes * self.config.search_clocks + latency

    def model(self) -> Model:
        model = super().model()
        parameters = {**model.parameters, "ROWS": self.blocks}
        return replace(model, properties=["trellis.svh"], parameters=parameters)


@dataclass(frozen=True)
class AccumulatorProof:
    """Any frame of one block gives the z of a saturating accumulator, and is counted rightly."""

    name: str
    config: Config
    fault: Fault

    def model(self) -> Model:
        config = self.config
        size, beats = config.block_size, config.window_beats
        deadline = 1 + (size + 1) * beats + Acr(config).latency
        parameters = {
            "L": size,
            "BEATS": beats,
            "LANES": config.lanes,
            "ADC_BITS": config.sample_bits,
            "ACCUMULATOR_BITS": config.accumulator_bits,
            "Z_BITS": config.z_bits,
            "ROUNDING": list(ROUNDINGS).index(config.rounding),
            "DEADLINE": deadline,
        }
        verilog, listed = generate(config, "acr", "dut"), tops.ports(config, "acr")
        return Model(verilog, "dut", listed, ["acr.svh"], parameters, deadline)


Proof = StreamProof | CounterProof | BlockProof | AccumulatorProof

# No margin at this size saturates the LLR word.
_PAPER = Config(block_size=3, z_bits=3, llr_bits=6, adc_bits=2, lanes=2, window=5)
_LOOKAHEAD = replace(_PAPER, search="lookahead")
_FEEDBACK = replace(_PAPER, search="feedback", estimate_bits=2, max_memory=8)
_EXHAUSTIVE = replace(_PAPER, search="exhaustive")
_NARROW_ACR = Config(block_size=1, adc_bits=2, lanes=1, window=3, accumulator_bits=4)


def _pipelined(config: Config, depth: int, engines: int | None = None) -> Config:
    return replace(config, pipeline_depth=depth, engines=engines)


def _trellis(lags: int, levels: int, llr_bits: int) -> Config:
    return Config(
        search="trellis", block_size=lags, parallel_levels=levels, z_bits=2, llr_bits=llr_bits
    )


def _small(config: Config, block_size: int, stop_fill: str = "clip") -> Config:
    """Fewer free bits of z leave room for other free inputs. This LLR word does saturate."""
    return replace(config, block_size=block_size, z_bits=2, llr_bits=3, stop_fill=stop_fill)


def _soft(config: Config, block_size: int, prior_bits: int) -> Config:
    return replace(config, block_size=block_size, z_bits=2, llr_bits=5, prior_bits=prior_bits)


_KEEPS_THE_PRIOR = Fault("detector.prior_remover", "bypass__payload", "const0")
_IGNORES_STALLS = Fault("detector.llr_output", "o__ready", "const1")
_LOSES_A_BIT = Fault("acr.scaler1", "accumulator", "const0")
_IGNORES_CLIP_BIT = Fault("detector", "settings", "const0")
_LOSES_THE_RESULT = Fault("detector.search.unloader", "i__valid", "const0")
_PRUNES_TOO_MUCH = Fault("detector.search.engine.hypotheses", "open", "const0", bit=2)
_STOPS_ROTATING = Fault("detector.search.array.store", "ends", "const0")
_READS_THE_SPARE_BANK = Fault("detector.search.engine0.loader", "working", "const0")
# These faults show only with several blocks. Bit 1 of `waiting` is the tag's lowest.
_MIXES_UP_RESULTS = Fault("detector.search.reorder", "engines__0__waiting", "const0", bit=1)
_IGNORES_AN_ENGINE = Fault("detector.search.reorder", "engines__1__occupied", "const0")

QUICK: Final[tuple[Proof, ...]] = (
    BlockProof("exact-paper", _PAPER, _PRUNES_TOO_MUCH),
    StreamProof("bus", _PAPER, Fault("bank", "s_axil_rready", "const1"), "core", registers=True),
    StreamProof("stream-exhaustive", _EXHAUSTIVE, _IGNORES_STALLS),
)
PROOFS: Final[tuple[Proof, ...]] = (
    *QUICK,
    StreamProof("stream-acr", _PAPER, Fault("acr", "o__ready", "const1"), "acr"),
    StreamProof("stream-paper", _PAPER, _IGNORES_STALLS),
    StreamProof("stream-lookahead", _LOOKAHEAD, _IGNORES_STALLS),
    StreamProof("stream-trellis", _trellis(3, 1, 3), _IGNORES_STALLS),
    StreamProof("stream-feedback", _FEEDBACK, _IGNORES_STALLS, "core"),
    CounterProof("counters", _PAPER, Fault("detector", "nodes", "inv", bit=0)),
    BlockProof("exact-lookahead", _LOOKAHEAD, _PRUNES_TOO_MUCH),
    BlockProof("exact-exhaustive", _EXHAUSTIVE, Fault("detector.search.array", "rows", "const0")),
    BlockProof("settings-paper", _small(_PAPER, 3), _IGNORES_CLIP_BIT, True),
    BlockProof("settings-lookahead", _small(_LOOKAHEAD, 3, "flip"), _IGNORES_CLIP_BIT, True),
    BlockProof("settings-exhaustive", _small(_EXHAUSTIVE, 3), _IGNORES_CLIP_BIT, True),
    BlockProof("narrow-paper", replace(_PAPER, metric_bits=3), _PRUNES_TOO_MUCH),
    BlockProof(
        "narrow-lookahead",
        replace(_small(_LOOKAHEAD, 3, "flip"), metric_bits=2),
        _IGNORES_CLIP_BIT,
        any_settings=True,
    ),
    *(
        AccumulatorProof(f"narrow-{name}", replace(_NARROW_ACR, z_rounding=name), _LOSES_A_BIT)
        for name in ROUNDINGS
    ),
    BlockProof("prior-paper", _soft(_PAPER, 2, 4), _KEEPS_THE_PRIOR, any_settings=True),
    BlockProof("prior-lookahead", _soft(_LOOKAHEAD, 3, 2), _KEEPS_THE_PRIOR),
    BlockProof("prior-exhaustive", _soft(_EXHAUSTIVE, 3, 2), _KEEPS_THE_PRIOR),
    BlockProof("pauses-paper", _small(_PAPER, 2), _LOSES_THE_RESULT, pauses=24),
    BlockProof("pauses-lookahead", _small(_LOOKAHEAD, 2), _LOSES_THE_RESULT, pauses=24),
    BlockProof("pauses-exhaustive", _small(_EXHAUSTIVE, 2), _IGNORES_STALLS, pauses=24),
    StreamProof("stream-pipelined", _pipelined(_small(_LOOKAHEAD, 2), 2, 2), _IGNORES_STALLS),
    BlockProof("order-paper", _pipelined(_small(_PAPER, 2), 3), _MIXES_UP_RESULTS, blocks=2),
    BlockProof(
        "order-lookahead", _pipelined(_small(_LOOKAHEAD, 2), 2), _READS_THE_SPARE_BANK, blocks=3
    ),
    BlockProof("order-engines", _pipelined(_small(_PAPER, 2), 2, 2), _IGNORES_AN_ENGINE, blocks=2),
    BlockProof(
        "order-settings",
        _pipelined(_small(_LOOKAHEAD, 2, "flip"), 2),
        _MIXES_UP_RESULTS,
        any_settings=True,
        blocks=2,
    ),
    TrellisProof("exact-trellis", _trellis(3, 1, 5), _STOPS_ROTATING, blocks=4),
    TrellisProof("pipelined-trellis", _trellis(5, 1, 6), _STOPS_ROTATING, blocks=3),
    TrellisProof("settings-trellis", _trellis(3, 2, 3), _IGNORES_CLIP_BIT, True, blocks=3),
    TrellisProof("pauses-trellis", _trellis(2, 0, 3), _IGNORES_STALLS, pauses=22, blocks=3),
)


def check(run: Run) -> Iterator[Check]:
    """SymbiYosys proves the stream rules and the searches, and refutes a planted fault in each."""
    find_abc()
    prepare_tool("yosys")  # SymbiYosys starts it by itself, and under a time limit.
    cases = [(p, planted) for p in (QUICK if run.quick else PROOFS) for planted in (False, True)]
    return run.map(prove, cases)


def prove(run: Run, case: tuple[Proof, bool]) -> Check:
    proof, planted = case
    model = proof.model()
    folder = run.subfolder("formal", proof.name + "-fault" * planted)
    name = f"{proof.name}, with {proof.fault}" if planted else proof.name
    try:
        broken = refuted(folder, model, proof.fault if planted else None)
    except ToolError as error:
        return Check(name, False, str(error))
    extent = "for all time" if model.clocks is None else f"for {model.clocks} clocks from reset"
    detail = f"{broken} fails" if broken else f"proved {extent}"
    return Check(name, bool(broken) == planted, detail)
