"""A word-length study: the narrowest words of a small detector that lose at most 0.5 dB.

It uses few frames, so that it ends in seconds. For a design to build, take some thousands.
"""

from sosd_model import load_design, make_channel
from sosd_model.link.ranges import word_ranges
from sosd_model.study.simulator import Simulator
from sosd_model.study.sweep import sweep

channel = make_channel("single")
base = load_design("paper", block_size=3, lanes=4, window=24, period=24).values()
axes = {"adc_bits": [2, 4], "accumulator_bits": [8, 11], "metric_bits": [5]}

with Simulator(channel, seed=1, jobs=1) as simulator:
    study = sweep(simulator, base, axes, max_loss=0.5, frames=60)

for row in study.rows:
    if row.part == "design":
        config = row.design.config
        print(
            f"ADC {config.adc_bits}, accumulator {config.accumulator_bits}: {row.loss.value:.2f} dB"
        )

pick = study.recommended
assert pick is not None
print(f"the pick loses {pick.loss.value:.2f} dB on fresh noise, and its words hold:")
for word in word_ranges(pick.design, channel, pick.required_esn0.value, frames=5):
    print(f"  {word.name} ({word.format}): up to {word.peak}, {word.saturation:.2%} saturated")
