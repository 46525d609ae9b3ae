"""Pack files as archives and compressors do."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

_COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}
ARCHIVES = ("tar", "tar.gz", "tgz", "tar.bz2", "tar.xz", "zip")


def compress(path, kind="gz"):
    """Replace a file by its compressed form."""
    packed = path.with_name(f"{path.name}.{kind}")
    packed.write_bytes(_COMPRESSORS[kind](path.read_bytes()))
    path.unlink()
    return packed


def write_archive(path, contents):
    """An archive of the kind that `path` names, with `contents` by their paths within it."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in contents.items():
                archive.writestr(name, content)
        return path
    kind = {".tar": "", ".tgz": "gz"}.get(path.suffix, path.suffix[1:])
    with tarfile.open(path, f"w:{kind}") as archive:
        for name, content in contents.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


def move_into(path, files):
    """Replace files by an archive of them."""
    files = [*files]
    write_archive(path, {f"order/{file.name}": file.read_bytes() for file in files})
    for file in files:
        file.unlink()
    return path
