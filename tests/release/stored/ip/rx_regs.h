// uwb-sosd 0.1.0: rx, a soft-output IR-UWB core
// SPDX-License-Identifier: MIT
// Configuration: block_size=3 z_bits=4 llr_bits=8 llr_shift=0 search=paper stop_fill=clip
//   parallel_levels=none adc_bits=2 lanes=2 window=4 period=4 clip=none stop=false budget=none
//   z_gain=5 z_shift=4 adc_step=1.1
// Generated; do not edit. To recreate it:
//   sosd export --out . --name rx --top core --registers --clock-mhz 100.0 --block-size 3 --z-bits 4 --llr-bits 8 --llr-shift 0 --search paper --stop-fill clip --parallel-levels none --adc-bits 2 --lanes 2 --window 4 --period 4 --clip none --no-stop --budget none --z-gain 5 --z-shift 4 --adc-step 1.1

// The registers of rx_axil. Offsets are in bytes, and every access is 32 bits wide.

#ifndef RX_REGS_H
#define RX_REGS_H

#include <stdint.h>

#define RX_BLOCK_SIZE 3u
#define RX_LLR_BITS 8u
#define RX_LLR_SHIFT 0u

// For rx_set_clip and rx_set_budget.
#define RX_NO_LIMIT UINT64_MAX

// ID: "SOSD" in ASCII.
// Read only.
#define RX_ID_OFFSET 0x00u
#define RX_ID_VALUE 0x534F5344u

// VERSION: the version of this register map.
// Read only.
#define RX_VERSION_OFFSET 0x04u
#define RX_VERSION_VALUE 0x00000001u

// BUILD: a checksum of the configuration.
// Read only.
#define RX_BUILD_OFFSET 0x08u
#define RX_BUILD_VALUE 0xA321770Eu

// COMMAND.
// Write 1 to act. It reads as 0.
#define RX_COMMAND_OFFSET 0x0Cu
#define RX_COMMAND_SNAPSHOT_SHIFT 0u // copy every counter to its register, all on one clock
#define RX_COMMAND_SNAPSHOT_MASK 0x1u
#define RX_COMMAND_CLEAR_SHIFT 1u // set every counter to zero; a snapshot in the same write comes first
#define RX_COMMAND_CLEAR_MASK 0x2u

// CLIP: clip level in units of z; all ones for none.
// A setting that saturates: a value too large for it becomes all ones, no limit.
#define RX_CLIP_OFFSET 0x10u
#define RX_CLIP_RESET 0x7Fu
#define RX_CLIP_BITS 7u

// BUDGET: most nodes a block; all ones for none.
// A setting that saturates: a value too large for it becomes all ones, no limit.
#define RX_BUDGET_OFFSET 0x18u
#define RX_BUDGET_RESET 0xFu
#define RX_BUDGET_BITS 4u

// STOP: apply the stopping criterion.
// Read and write. It takes effect at a block boundary.
#define RX_STOP_OFFSET 0x20u
#define RX_STOP_RESET 0x0u
#define RX_STOP_BITS 1u

// Z_SCALE.
// Read and write. It takes effect at a block boundary.
#define RX_Z_SCALE_OFFSET 0x24u
#define RX_Z_SCALE_RESET 0x405u
#define RX_Z_SCALE_Z_GAIN_SHIFT 0u // the accumulator's gain
#define RX_Z_SCALE_Z_GAIN_MASK 0x7u
#define RX_Z_SCALE_Z_SHIFT_SHIFT 8u // z is accumulator * z_gain / 2^z_shift
#define RX_Z_SCALE_Z_SHIFT_MASK 0x1F00u

// BLOCKS: blocks emitted.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_BLOCKS_OFFSET 0x40u
#define RX_BLOCKS_BITS 48u

// NODES: sum of their C_SD.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_NODES_OFFSET 0x48u
#define RX_NODES_BITS 48u

// CYCLES: clocks spent searching.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_CYCLES_OFFSET 0x50u
#define RX_CYCLES_BITS 48u

// MAX_NODES: the largest C_SD.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_MAX_NODES_OFFSET 0x58u
#define RX_MAX_NODES_BITS 4u

// SATURATIONS: values of z that saturated.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_SATURATIONS_OFFSET 0x60u
#define RX_SATURATIONS_BITS 48u

// TRUNCATED: frames that ended in mid-symbol.
// Read only. Two words, the low one first, as they stood at the last snapshot.
#define RX_TRUNCATED_OFFSET 0x68u
#define RX_TRUNCATED_BITS 48u

// Whether the hardware at `base` is the one that this header describes.
static inline int rx_matches(const volatile uint32_t *base)
{
    return base[RX_ID_OFFSET / 4] == RX_ID_VALUE &&
           base[RX_VERSION_OFFSET / 4] == RX_VERSION_VALUE &&
           base[RX_BUILD_OFFSET / 4] == RX_BUILD_VALUE;
}

// Set CLIP for the blocks that have not yet begun.
static inline void rx_set_clip(volatile uint32_t *base, uint64_t value)
{
    base[RX_CLIP_OFFSET / 4] = value > UINT32_MAX ? UINT32_MAX : (uint32_t)value;
}

// Set BUDGET for the blocks that have not yet begun.
static inline void rx_set_budget(volatile uint32_t *base, uint64_t value)
{
    base[RX_BUDGET_OFFSET / 4] = value > UINT32_MAX ? UINT32_MAX : (uint32_t)value;
}

// Copy every counter to its register. With `clear`, counting then starts again from zero.
static inline void rx_snapshot(volatile uint32_t *base, int clear)
{
    base[RX_COMMAND_OFFSET / 4] =
        RX_COMMAND_SNAPSHOT_MASK | (clear ? RX_COMMAND_CLEAR_MASK : 0u);
    (void)base[RX_COMMAND_OFFSET / 4]; // Reading the same address waits for the write.
}

// A counter as it stood at the last snapshot. `offset` is, say, RX_NODES_OFFSET.
static inline uint64_t rx_counter(const volatile uint32_t *base, uint32_t offset)
{
    uint64_t low = base[offset / 4];
    uint64_t high = base[offset / 4 + 1];
    return high << 32 | low;
}

#endif
