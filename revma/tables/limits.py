"""How much a file may hold, and how far a small one may swell."""

MEGABYTE = 1 << 20
MOST_BYTES = 300 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_COLUMNS = 200
LONGEST_LINE = 100_000
HEADER_WITHIN = 50
MOST_MEMBERS = 1000
MOST_UNPACKED, MOST_EXPANSION = 1000 * MEGABYTE, 100
# For what cannot be streamed: an XLS, an HTML page, the shared strings of an XLSX.
MOST_HELD = 80 * MEGABYTE
