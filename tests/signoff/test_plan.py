"""The test plan names real tests, and the soak reaches what it claims to."""

import random
import re
from pathlib import Path

from signoff.formal.proofs import PROOFS
from signoff.soak import random_config

from sosd_model.config import LIMITS
from sosd_model.fixed.params import SEARCHES

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/verification.md").read_text()


def test_every_test_in_the_plan_exists():
    named = re.findall(r"`(\w+/test_\w+\.py)`", PAGE)
    assert named
    assert [name for name in named if not (ROOT / "tests" / name).exists()] == []


def test_every_family_of_proofs_is_described():
    assert {family for p in PROOFS if f"| `{(family := p.name.split('-')[0])}" not in PAGE} == set()


def test_random_configurations_are_legal_and_reach_the_limits():
    rng = random.Random(0)
    configs = [random_config(rng) for _ in range(2000)]
    assert {config.search for config in configs} == set(SEARCHES)
    for key in ("block_size", "z_bits", "llr_bits", "llr_shift"):
        values = [getattr(config, key) for config in configs]
        assert (min(values), max(values)) == LIMITS[key]
