"""The node budget with which a tree search keeps up with its input, whatever arrives."""

import math

from sosd_model.fixed.tree.params import TreeParams

# At this pace, the pipelined form's queue holds the rows that come while a block waits to start.
_LEAST_QUEUED_PACE = 4


def safe_budget(config: TreeParams, clocks_per_symbol: float) -> int | None:
    """The largest budget that is sure never to hold up rows that come at this pace.

    That is `config.max_nodes` if no budget is needed, and None if none is small enough. It holds
    for a tree search, on whole blocks, while the sink is ready. docs/blocks/tree.md derives it.
    """
    size, depth, engines = config.block_size, config.pipeline_depth, config.engines or 1
    period = math.floor(round(size * clocks_per_symbol, 6))
    if depth is None:
        loads_in_time = clocks_per_symbol >= 2
    else:
        loads_in_time = clocks_per_symbol >= _LEAST_QUEUED_PACE and period >= 2 * size + depth + 4

    # A block may keep its slot while every slot is given one. With several engines it can wait
    # at a full engine while another has room, and one block's time is set aside for that.
    iterations = (
        period if depth is None or engines == 1 else (depth * engines - 1) * period // depth
    )
    handing_over, flips = engines, (size + 1) * (config.stop_fill == "flip")
    budget = iterations - handing_over - flips
    return min(budget, config.max_nodes) if loads_in_time and budget >= size else None
