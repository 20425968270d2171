"""Named data sets, downloaded from their publisher once and kept."""

import http.client
import tempfile
import urllib.request
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ingest.readers.files import ReadError, check_expansion
from models.options import Progress

PUBLISHER = "https://files.grouplens.org/datasets/movielens"
_TIMEOUT = 20
_MAX_DOWNLOAD = 2 << 30


@dataclass(frozen=True)
class DataSet:
    name: str
    scale: tuple[float, float]

    @property
    def url(self) -> str:
        return f"{PUBLISHER}/{self.name}.zip"


DATA_SETS = {
    **{name: DataSet(name, (1.0, 5.0)) for name in ("ml-100k", "ml-1m")},
    **{
        name: DataSet(name, (0.5, 5.0))
        for name in ("ml-latest-small", "ml-10m", "ml-20m", "ml-25m", "ml-32m")
    },
}


def fetch(data_set: DataSet, data_dir: Path, progress: Progress) -> Path:
    """The data set's folder, downloaded first if it is not there. It appears only once it is whole."""
    folder = data_dir / data_set.name
    if folder.is_dir() and any(folder.iterdir()):
        return folder
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=data_dir) as scratch:
            whole = Path(scratch, data_set.name)
            whole.mkdir()
            archive = whole / f"{data_set.name}.zip"
            with archive.open("wb") as out:
                _download(data_set, out, progress)
            _verify(archive)
            try:
                whole.replace(folder)
            except OSError:
                # Another process has finished the same download first.
                if not (folder / archive.name).exists():
                    raise
    except (OSError, EOFError, http.client.HTTPException, zipfile.BadZipFile, zlib.error) as error:
        reason = getattr(error, "reason", None) or error
        raise ReadError(
            f"Could not download {data_set.name} from {data_set.url} ({reason}). Get that file another way "
            f"and put it, or the files in it, into the folder {folder}. RANKFILL_DATA_DIR moves that folder."
        ) from None
    return folder


def _download(data_set: DataSet, out: IO[bytes], progress: Progress) -> None:
    with urllib.request.urlopen(data_set.url, timeout=_TIMEOUT) as reply:
        total, done = reply.length, 0
        while chunk := reply.read(1 << 18):
            done += out.write(chunk)
            progress(f"Downloading {data_set.name}", done, total)
            if done > _MAX_DOWNLOAD:
                raise OSError("the reply is far larger than the data set")
    if total is not None and done < total:
        raise OSError(f"the connection ended after {done:,} of {total:,} bytes")


def _verify(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_expansion(
            path.name, sum(member.file_size for member in archive.infolist()), path.stat().st_size
        )
        if archive.testzip():
            raise zipfile.BadZipFile("a checksum in the archive is wrong")
