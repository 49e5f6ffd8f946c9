"""From the flags of `ber` and `sweep` to the link that they measure, and its channel."""

import argparse
from typing import Any

from sosd_cli import channel_flags, packet_flags, study_flags
from sosd_cli.flags import ABSENT, add_flags, refuse
from sosd_model.errors import InputError
from sosd_model.link.channels import Channel
from sosd_model.link.code import Code
from sosd_model.link.receiver import Receiver
from sosd_model.settings import default_top, make_design
from sosd_model.study.ber import checked_target
from sosd_model.study.candidates import soft_input
from sosd_model.study.packets import TARGET_PER, PacketLink
from sosd_model.study.simulator import TARGET_BER, Link

_TOP_FLAG = {
    "--top {core,receiver}": "a core's bit errors on aligned frames, or a whole receiver's lost "
    "packets (default core, or receiver for a radio)"
}


def add_link_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _TOP_FLAG, ABSENT)
    channel_flags.add_channel_flags(parser)
    study_flags.add_code_flags(parser)
    rates = {"--symbol-rate RATE": "as in 6.81M (default: one symbol a --period)"}
    moving = channel_flags.DRIFT_FLAGS | rates | channel_flags.SAMPLE_RATE_FLAG
    add_flags(parser.add_argument_group("a pulse that moves"), moving, ABSENT)
    packet_flags.add_packet_flags(parser)


def chosen_link(
    args: argparse.Namespace, channel: Channel, values: dict[str, Any]
) -> tuple[Link, Channel, float]:
    """The bit-true link of a design's keys, the channel as it meets it, and its target."""
    channel = channel_flags.sampled(args, channel, values)
    usual_top, usual_nu = default_top(values), args.nu is study_flags.USUAL_NU
    if getattr(args, "top", usual_top) == "core":
        reason = "needs a whole receiver: give --preset radio or --top receiver"
        refuse(args, (*packet_flags.FLAGS, "target_per"), reason)
        design = make_design(values)
        nu = design.config.code_memory if usual_nu and usual_top == "receiver" else args.nu
        if usual_top == "core":  # A radio's window is shorter than the channel by design.
            study_flags.warn_of_window(args, channel, design.config.window)
        moving = channel_flags.drifting(args, channel, design.config)
        code = Code(nu, getattr(args, "iterations", 1))
        design = make_design(values, **soft_input(design.config, code))
        return Link(Receiver(design), code), moving, checked_target(args.target_ber)

    if getattr(args, "kind", None):
        raise InputError(f"--{args.kind} does not apply to packets: their receiver is bit-true")
    refuse(args, ("loss", "plot_nodes", "clock"), "does not apply to packets")
    if getattr(args, "iterations", 1) != 1:
        raise InputError("--iterations needs --top core: a receiver sets its own passes")
    refuse(args, ["llr_max"], "(or --hard) does not apply to packets; give --clip")
    if args.target_ber != TARGET_BER:
        raise InputError("--target-ber does not apply to packets; give --target-per")
    design = make_design(values, **({} if usual_nu else {"nu": args.nu}))
    scenario = packet_flags.chosen_scenario(args, channel, design)
    packet_flags.warn_of_cfo(scenario, channel, design)
    link = PacketLink(Receiver(design), scenario=scenario)
    target = getattr(args, "target_per", TARGET_PER)
    return link, channel, checked_target(target, "--target-per")
