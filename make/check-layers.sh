#!/bin/sh
# check-layers.sh TABLE FILE... holds the includes of these C files against the table under
# "## Layers" in TABLE. A row names a folder, and then the earlier rows that it builds on.
exec awk '
function layer_of(path) {
  sub(/^(src|include)\//, "", path)
  while (sub(/\/[^\/]*$/, "", path)) if (path in layers) return path
  return ""
}
function complain(text) { print FILENAME ":" FNR ": " text; faults++ }

FILENAME == ARGV[1] {
  if (/^#/) inside = $0 == "## Layers"
  if (!inside || !/^\| `[a-z\/]*[a-z]` \|/) next
  split($0, cells, "|")
  split(cells[2], words, "`"); name = words[2]
  count = split(cells[3], words, "`")
  for (i = 2; i <= count; i += 2) {
    if (!(words[i] in layers)) complain(words[i] " is no earlier row")
    for (lower in layers) if ((words[i], lower) in may) may[name, lower]
  }
  layers[name]; may[name, name]
  next
}
FNR == 1 && (own = layer_of(FILENAME)) == "" { complain("its folder has no row in " ARGV[1]) }
/^#include "/ && own != "" {
  split($0, words, "\"")
  path = FILENAME; sub(/[^\/]*$/, words[2], path)
  while (sub(/[^\/.]+\/\.\.\//, "", path)) continue
  if ((getline line < path) < 0) path = words[2]; else close(path)
  other = layer_of(path)
  if (other != "" && !((own, other) in may)) complain(own " may not include " other "; see " ARGV[1])
}
END { exit faults > 0 }
' "$@"
