"""Names that have moved since a release, and the import hook that keeps them working."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any, Final

# A line is "old package: new package: names", and `a=b` is a name that changed too. What lies below
# a name moves with it. Within a module that has moved, a name is listed under the new module.
_TABLE: Final = """
sosd_model: sosd_tools: capture readers
sosd_model: sosd_model.fixed: budget=tree.budget sync_sizes=sync.params
sosd_model.config: sosd_model.fixed.params: FAMILIES Family SEARCHES SEARCH_KEYS
sosd_model.config: sosd_model.fixed.params: MAX_EXHAUSTIVE_BLOCK_SIZE MAX_PARALLEL_LEVELS
sosd_model.config: sosd_model.fixed.acr.params: TERNARY MAX_ADC_BITS MAX_PERIOD
sosd_model.config: sosd_model.fixed.acr.params: MAX_PRODUCTS_PER_CLOCK Z_GAIN_BITS Z_SHIFT_BITS
sosd_model.config: sosd_model.fixed.fec.params: PAPER_NU TRACEBACK_BITS
sosd_model.config: sosd_model.fixed.feedback.params: MEMORY_BITS MIN_MEMORY
sosd_model.config: sosd_model.fixed.tree.params: STOP_FILLS
sosd_model.fixed: sosd_model.fixed.tree: search_kernel=kernel
sosd_model.fixed: sosd_model.fixed.fec: fec_kernel=kernel fec_reference=reference
sosd_model.fixed: sosd_model.fixed.feedback: feedback_kernel=kernel feedback_reference=reference
sosd_model.fixed: sosd_model.fixed.trellis: trellis_kernel=kernel trellis_reference=reference
sosd_model.fixed.acr: sosd_model.fixed.acr.model: Correlations accumulate correlate scale
sosd_model.fixed.acr: sosd_model.fixed.acr.model: frame_windows lags_in_reach lanes_in_block
sosd_model.fixed.fec: sosd_model.fixed.fec.model: Packet deframe read_header viterbi
sosd_model.fixed.feedback: sosd_model.fixed.feedback.model: Feedback THRESHOLD correlate
sosd_model.fixed.feedback: sosd_model.fixed.feedback.model: accumulate_unquantised
sosd_model.fixed.trellis: sosd_model.fixed.trellis.model: gaps gaps_in_pieces
sosd_model.fixed.sync: sosd_model.fixed.sync: gain=agc marker=sfd window=timing
sosd_model.fixed.sync.agc: sosd_model.fixed.sync.front_end: Gain=FrontEnd
sosd_model.fixed.sync.sfd: sosd_model.fixed.sync.sfd: find_marker=find_sfd
sosd_model.fixed.sync.timing: sosd_model.fixed.sync.timing: Window=TimingRecovery
sosd_model.fixed.sync.params: sosd_model.fixed.sync.params: OFFSET_BITS=CFO_BITS
sosd_model.fixed.radio: sosd_model.fixed.radio: Frame=ReceivedFrame
sosd_model.packet.preamble: sosd_model.packet.preamble: MARKER=SFD MARKER_SYMBOLS=SFD_SYMBOLS
sosd_model.packet.preamble: sosd_model.packet.preamble: MARKER_WORD=SFD_WORD
sosd_model.packet.preamble: sosd_model.packet.preamble: PATTERN_SYMBOLS=SYNC_SYMBOLS
sosd_model.link: sosd_model.link: air=channel_stream air_kernel=channel_kernel
sosd_model.link: sosd_model.link: delay_kernel=channel_kernel
sosd_model.link.channel_stream: sosd_model.link.channel_stream: Air=ChannelStream
sosd_model.link: sosd_model.fixed.exhaustive: exhaustive=reference
sosd_model.link.channels: sosd_tools.channels: load_channel
sosd_model.vectors: sosd_tools.capture: captures=vectors
sosd_model.files: sosd_tools.readers: binary columns delimited dialect facts matlab readers=opening
sosd_model.files: sosd_tools.readers: responses sigmf_file store table variables
sosd_model.files: sosd_tools.capture: streamed
sosd_model.files: sosd_model.vectors: vector_set
sosd_model.capture: sosd_tools.capture: receiver=playback
sosd_tools.capture.playback: sosd_tools.capture.playback: Reception=Playback
sosd_tools.readers.table: sosd_model.errors: naming
sosd_tools.readers.table: sosd_tools.readers.table: Table=DataTable
sosd_tools.capture.streamed: sosd_tools.capture.waveform_file: WAVEFORM_SUFFIXES write_waveform
sosd_tools.capture.streamed: sosd_tools.capture.waveform_file: require_waveform_output
sosd_cli: sosd_cli: packet_tops=recording
sosd_cli: sosd_cli.commands: transmit_packets=transmit
sosd_tools.capture: sosd_tools.capture: listening_plot=plot
sosd_tools.capture.streamed: sosd_model.files.results: require_output
sosd_cli: sosd_cli: capture_option=capture_flags drift_flags=channel_flags
sosd_cli.capture_flags: sosd_cli.flags: frequency rate span
sosd_cli.channel_flags: sosd_cli.flags: number_range
sosd_cli.study_flags: sosd_cli.file_flags: input_files
sosd_model.vectors.corners: sosd_model.vectors.corner_frames: UNLIMITED
sosd_model.study.sweep: sosd_model.study.candidates: SCALINGS Values bits_held
sosd_model.study.sweep: sosd_model.study.losses: PARTS
sosd_model.study: sosd_model.study: packet_errors=packets
sosd_model.study.plots: sosd_model.study.sweep_plots: sweep_figure
sosd_model.link.frame: sosd_model.link.frame: Frame=CodedFrame
sosd_model.study.packets: sosd_model.study.simulator: PacketSimulator=Simulator
sosd_model.study.ber: sosd_model.study.simulator: NODE_PERCENTILES saturation
sosd_model.files.results: sosd_model.files.results: write_png=write_figure
sosd_cli: sosd_cli: ber_packets=link_flags
sosd_cli: sosd_model.study: ber_budget=plan
sosd_model.vectors: sosd_model.vectors: set_files=hex_tables packet_set=layouts exchanges=cases
sosd_model.vectors: sosd_tb.running: golden=golden_sets
sosd_model.vectors.cases: sosd_model.vectors.cases: Exchange=Case
sosd_model.vectors.cases: sosd_model.vectors.vector_set: PacketVectors=Vectors
sosd_model.vectors.cases: sosd_hdl.tops: PACKET_TOPS
sosd_model.vectors.frames: sosd_model.vectors.frames: Frame=frame_case
sosd_model.vectors.frames: sosd_model.vectors.vector_set: Vectors
sosd_model.vectors.hex_tables: sosd_model.vectors.hex_tables: Table=HexTable
sosd_model.vectors.hex_tables: sosd_model.vectors.vector_set: DESIGN MANIFEST
sosd_model.vectors.vector_set: sosd_model.vectors.vector_set: AnyVectors=Vectors
sosd_model.vectors.vector_set: sosd_model.vectors.layouts: FRAME_COLUMNS SETTINGS_COLUMNS
sosd_model.vectors.vector_set: sosd_model.vectors.layouts: frame_words settings_columns
sosd_model.vectors.vector_set: sosd_model.settings: setting_words
sosd_model.vectors.vector_set: sosd_hdl.tops: read_set
sosd_hdl.ports: sosd_hdl.tops: TOPS=FRAME_TOPS INTERFACES=TOPS EXPORTED_TOPS ports stream_ports
sosd_hdl.ports: sosd_hdl.tops: setting_ports counter_ports status_ports user_fields
sosd_hdl.ports: sosd_hdl.tops: input_lanes output_lanes
sosd_hdl.tops: sosd_hdl.tops.axis: Top
sosd_hdl.export: sosd_hdl.export: packets=datasheet
sosd_hdl.export.datasheet: sosd_hdl.tops.receiver: receiver_latency
sosd_hdl.export.testbench: sosd_hdl.export.testbench: Table=MemoryFile
sosd_hdl: sosd_hdl.parts: counters layouts pipeline
sosd_hdl: sosd_hdl.detectors: detector framer llr_output
sosd_hdl.detectors: sosd_hdl: exhaustive feedback tree trellis
sosd_hdl.tree: sosd_hdl.tree: turn=iteration
sosd_hdl.tree.iteration: sosd_hdl.tree.iteration: Turn=Iteration turn_clocks=iteration_clocks
sosd_hdl.tree.iteration: sosd_hdl.tree.iteration: turn_steps=iteration_steps
sosd_hdl: sosd_hdl.export: tidy verilog
sosd_hdl.sync: sosd_hdl.sync: gain=agc marker=sfd window=timing
sosd_hdl.sync.agc: sosd_hdl.sync.front_end: Gain=FrontEnd
sosd_hdl.sync.sfd: sosd_hdl.sync.sfd: MarkerSearch=SfdSearch
sosd_hdl.sync.timing: sosd_hdl.sync.timing: Window=TimingRecovery
sosd_hdl.acr: sosd_hdl.acr: receiver=correlator
sosd_hdl.parts.layouts: sosd_hdl.parts.layouts: z_lanes=z_lags
sosd_tb: sosd_tb.benches: register_bench=registers
sosd_tb: sosd_tb.building: build processes tools
sosd_tb: sosd_tb.harnesses: compiled cosim
sosd_tb: sosd_tb.measuring: throughput yardstick
sosd_tb: sosd_tb.running: bundle_checks golden_sets plans runner summary
sosd_tb: sosd_tb.scoring: scoreboard script
sosd_tb.benches: sosd_tb.benches: Bench=driver.Driver matches_model=streams.matches_model
sosd_tb.benches.streams: sosd_tb.benches.driver: Bench=Driver
sosd_tb.measuring: sosd_tb.measuring: yardstick=speed
sosd_tb.running: sosd_tb.running: packet_plans=plans
sosd_tb.running.plans: sosd_tools.capture.vectors: capture_jobs
sosd_tb.scoring: sosd_tb.scoring: choice=script packets=script
sosd_tb.scoring.script: sosd_tb.scoring.passes: Seen
sosd_tb.scoring.script: sosd_hdl.tops.frame_top: search_clocks
"""

_MOVED: Final = {
    f"{old}.{name.partition('=')[0]}": f"{new}.{name.rpartition('=')[2]}"
    for old, new, names in (line.split(": ") for line in _TABLE.strip().splitlines())
    for name in names.split()
}
_LEFT: Final = {name.rpartition(".")[0] for name in _MOVED}


def _today(name: str) -> str | None:
    """Where a dotted name is now, if it has moved."""
    old = max((old for old in _MOVED if f"{name}.".startswith(f"{old}.")), key=len, default=None)
    return old and _MOVED[old] + name.removeprefix(old)


def _fetch(name: str) -> Any:
    parent, _, last = name.rpartition(".")
    module = importlib.import_module(parent)
    return getattr(module, last) if hasattr(module, last) else importlib.import_module(name)


class _Alias(Loader):
    """Puts the module itself under its old name, so that there is only one of each class."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_today(module.__name__)))


def _forward(module: ModuleType) -> None:
    """Make a module answer for the names that have left it."""

    def __getattr__(name: str) -> Any:
        if new := _MOVED.get(f"{module.__name__}.{name}"):
            return _fetch(new)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = __getattr__


class _Forwarding(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith("sosd_") and _today(name):
            return ModuleSpec(name, _Alias())
        if name in _LEFT and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Forwarding(name, spec.origin)
            return spec
        return None


def keep_old_names(package: str) -> None:
    """Each package calls this from its `__init__`."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
    for name in _LEFT & sys.modules.keys():
        # The command line's modules import the model, and so may be there before this hook.
        if name.partition(".")[0] in (package, "sosd_cli"):
            _forward(sys.modules[name])
