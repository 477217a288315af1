"""Comparing folders."""


def contents(folder):
    """Every path under the folder, with the bytes of those that are files."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def findings(folder):
    """The files that the same command must always write alike."""
    return {
        name: content
        for name, content in contents(folder).items()
        if name.endswith((".parquet", "communities.txt"))
    }
