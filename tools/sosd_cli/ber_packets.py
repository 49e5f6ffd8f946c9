"""`sosd ber` for a whole receiver: the packets that it loses on a continuous stream."""

import argparse
from dataclasses import asdict
from typing import Any

from sosd_cli import packet_flags, study_flags
from sosd_cli.ber_report import detector_words
from sosd_cli.outcome import Outcome, table
from sosd_model.errors import InputError
from sosd_model.files import results
from sosd_model.link.channels import Channel, for_rails
from sosd_model.link.receiver import Receiver
from sosd_model.settings import Design
from sosd_model.study import ber
from sosd_model.study.packet_errors import TARGET_PER, PacketLink, PacketSimulator, packet_rows

_FOR_FRAMES = ("loss", "plot_nodes", "clock")


def run(args: argparse.Namespace, channel: Channel, design: Design) -> Outcome:
    if args.kind:
        raise InputError(f"--{args.kind} does not apply to packets: their receiver is bit-true")
    packet_flags.refuse(args, _FOR_FRAMES, "does not apply to packets")
    if args.llr_max is not None:
        raise InputError("--llr-max (or --hard) does not apply to packets; give --clip")
    if args.target_ber != ber.TARGET_BER:
        raise InputError("--target-ber does not apply to packets; give --target-per")
    target = getattr(args, "target_per", TARGET_PER)
    if not 0 < target < 0.5:
        raise InputError(f"--target-per must be above 0 and below 0.5, not {target}")
    channel = for_rails(channel, design.config.rails)
    scenario = packet_flags.chosen_scenario(args, channel)
    link, asked = PacketLink(Receiver(design), scenario=scenario), study_flags.chosen_effort(args)
    effort = ber.Effort(-(-asked.frames // scenario.packets), asked.frame_errors)
    study_flags.require_outputs(args)

    with study_flags.open_simulator(args, channel, PacketSimulator) as simulator:
        curve = study_flags.curves(args, simulator, [link], effort, target)[link]

    required = curve.required_esn0(target)
    data: dict[str, Any] = results.stamp("per") | {
        "channel": channel.name,
        "seed": args.seed,
        "design": design.values(),
        "scenario": asdict(scenario),
        "target_per": target,
        "points": packet_rows(curve),
        **ber.estimate_fields("required_esn0_db", required),
        "required_ebn0_db": required and link.ebn0_db(required.value),
    }
    low, high = scenario.ppm
    crystals = f"{low:g} ppm" if low == high else f"{low:g} to {high:g} ppm"
    receiver = f"{detector_words(data['design'])}, nu = {design.config.code_memory}"
    title = f"{channel.name}, {crystals}, {receiver}, {scenario.payload_bytes}-byte packets"
    if args.csv:
        results.write_csv(args.csv, "per", data["points"])
    if args.plot:
        from sosd_model.study.plots import ber_figure

        figure = ber_figure({"bit-true": curve}, title, target)
        figure.axes[0].set_ylabel("packet error rate")
        results.write_png(args.plot, figure)
    needed = study_flags.needed_line(data, f"PER {target:g}")
    return Outcome(data, "\n".join([title, _table(data), "", needed]))


def _table(data: dict[str, Any]) -> str:
    rows = [
        (
            *(f"{point[key]:.2f}" for key in ("esn0_db", "ebn0_db")),
            *(point[key] for key in ("packets", "lost", "falsely_good")),
            f"{point['per']:.2e}",
            f"{point['per_low']:.1e} to {point['per_high']:.1e}",
        )
        for point in data["points"]
    ]
    return table(
        ("Es/N0", "Eb/N0", "packets", "lost", "falsely good", "PER", "95 % interval"), rows
    )
