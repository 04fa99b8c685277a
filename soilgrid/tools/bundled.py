"""The folders that a wheel has inside the package, and a checkout beside it."""

import shutil
from pathlib import Path


def bundled(name: str) -> Path:
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def copy_samples(folder: Path) -> None:
    """Files that are there already are kept."""
    samples = bundled("sample_data")
    for file in sorted(samples.glob("*/*")):
        target = folder / file.relative_to(samples)
        if file.is_file() and file.suffix != ".pyc" and not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
