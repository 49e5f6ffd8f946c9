"""The second input stream, for the searches that no golden set covers with priors."""

import numpy as np
import pytest

from sosd_model import InputError, correlate, detect, load_design, make_frame
from sosd_tb import simulate


@pytest.mark.parametrize(
    "flags",
    [
        "--search exhaustive --block-size 4 --z-bits 3",
        "--search trellis --block-size 5 --parallel-levels 1 --z-bits 2",
    ],
)
def test_a_fixed_time_search_matches_the_model(sosd, flags):
    line = f"sim {flags} --prior-bits 5 --window 8 --top detector --harness compiled --json"
    assert sosd(line)["mismatches"] == 0


def test_a_core_takes_a_users_priors():
    design = load_design("paper", block_size=3, lanes=2, window=6, period=6, prior_bits=4)
    codes, prior = make_frame([1, -1, -1, 1, 1], design, esn0_db=9), [7, 7, -8, 0, -3]
    z = correlate(codes, design)
    found, due = simulate(design, "core", codes, prior), detect(z, design.config, prior=prior)
    np.testing.assert_equal(vars(found), vars(due))
    assert not np.array_equal(found.signs, detect(z, design.config).signs)


def test_a_receiver_refuses_the_key():
    with pytest.raises(InputError, match="prior_bits"):
        simulate(load_design("radio", search="paper", prior_bits=4), "receiver", [0] * 256)
