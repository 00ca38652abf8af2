// The inflater's memory: tables, the lanes' notes, input, the last 32 KiB of output followed by the new output, and
// the room for its checksum.

export const LENGTHS: usize = 0x100; // u8 per symbol, with room for a repeat to overshoot
export const COUNTS: usize = 0x400; // u32 per code length
export const STARTS: usize = 0x480;
export const SORTED: usize = 0x500; // u16 per symbol
export const LENGTH_CODE_TABLE: usize = 0x800;
export const LITERAL_TABLE: usize = 0x1000; // with room for a second-level table per symbol
export const DISTANCE_TABLE: usize = 0x9000;
export const LANE_NOTES: usize = 0xc000;

export const INPUT: usize = 0x10000;
export const INPUT_BYTES: usize = 0x20000;
/** A block's header, the longest thing read without looking at the input's end, is shorter than this. */
export const INPUT_MARGIN: usize = 1024;
export const WINDOW_BYTES: usize = 0x8000;
export const OUTPUT: usize = 0x40000;
/** The output counts as full from here on. It may overshoot by 16 matches, which is less than 5 KiB. */
export const OUTPUT_END: usize = 0x60000;
export const REMAINDER: usize = 0x62000;
export const QUOTIENT: usize = 0x66000; // after FOLD_BYTES that stay zero, but for the seed
