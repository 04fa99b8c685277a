"""Write keys.md from the schema."""

from pathlib import Path

from soilgrid.tools.reference import reference_page

Path(__file__).with_name("keys.md").write_text(reference_page(), encoding="utf-8", newline="\n")
