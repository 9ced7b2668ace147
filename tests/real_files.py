"""Other people's files that tests read. Run it, as `make test-data` does, to fetch them all."""

import json
import os
import shutil
from pathlib import Path

from koilib.datasets import downloads

#: Every data set's files, and those that only tests read.
PINNED = downloads.registry() | json.loads(Path(__file__).with_suffix(".json").read_bytes())


def gather(target):
    """Fill a folder from the download cache and KOILIB_MIRROR's folders, without the network."""
    mirrors = os.environ.get("KOILIB_MIRROR", "").removeprefix("file://").split(os.pathsep)
    folders = [Path(mirror).expanduser().absolute() for mirror in mirrors if mirror]
    for name in PINNED:
        places = (folder / name for folder in (*folders, downloads.cache_folder() / "data"))
        if found := next(filter(Path.is_file, places), None):
            try:
                (target / name).symlink_to(found)
            except OSError:  # Windows may forbid links
                shutil.copyfile(found, target / name)
    return target


if __name__ == "__main__":
    for name, entry in PINNED.items():
        print(downloads.fetch_pinned(name, entry))
