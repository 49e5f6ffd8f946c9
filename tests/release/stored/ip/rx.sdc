# uwb-sosd 0.1.0: rx, a soft-output IR-UWB core
# SPDX-License-Identifier: MIT
# Configuration: block_size=3 z_bits=4 llr_bits=8 llr_shift=0 search=paper stop_fill=clip
#   parallel_levels=none adc_bits=2 lanes=2 window=4 period=4 clip=none stop=false budget=none
#   z_gain=5 z_shift=4 adc_step=1.1
# Generated; do not edit. To recreate it:
#   sosd export --out . --name rx --top core --registers --clock-mhz 100.0 --block-size 3 --z-bits 4 --llr-bits 8 --llr-shift 0 --search paper --stop-fill clip --parallel-levels none --adc-bits 2 --lanes 2 --window 4 --period 4 --clip none --no-stop --budget none --z-gain 5 --z-shift 4 --adc-step 1.1

# For rx_axil as the top, or out of context. Inside a design, its own clock covers it:
# there is one clock domain, a synchronous reset, and no false or multicycle path.
create_clock -name clk -period 10.000 [get_ports clk]
