"""Files that ship with Depotwise: basemap, gazetteer, icons and samples."""

from pathlib import Path

VERSION = "0.1.0"

ROOT = Path(__file__).parent
