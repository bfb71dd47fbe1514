#!/bin/sh
# Installs WeasyPrint's system libraries where it may, or prints the line that does. Takes the Python to check.
prints() { "$1" -c "import weasyprint" >/dev/null 2>&1; }
subsets() { "$1" -c "from weasyprint.text.ffi import harfbuzz_subset as h; assert h" >/dev/null 2>&1; }
subsets "$1" && exit 0

if command -v apt-get >/dev/null; then
    line="apt-get update && apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
elif command -v dnf >/dev/null; then
    line="dnf install -y pango harfbuzz"
elif command -v apk >/dev/null; then
    line="apk add pango harfbuzz-subset"
else
    echo "WeasyPrint needs Pango. Run: brew install pango" >&2
    prints "$1"
    exit
fi

[ "$(id -u)" = 0 ] && sh -c "$line" >/dev/null && exit 0
echo "WeasyPrint needs Pango and HarfBuzz. Run: sudo sh -c '$line'" >&2
# Without HarfBuzz's subsetter it still prints, at half the speed.
prints "$1"
