"""A claim file together with the files that it includes."""

import os
from glob import glob
from pathlib import Path

from derive.claims.document import MAX_BYTES, Node, read_document

FORMAT = 1  # the version of the file format that is read
_MOST_FILES = 200  # stops a pattern that matches far more than was meant
_MOST_BYTES = 4 * MAX_BYTES  # of all included files together


def top_fields(root: Node) -> dict[str, Node]:
    """The keys at the top of a claim file. An unknown key or format version is an error."""
    # A later format may have other keys, so the number is looked at first.
    fields = root.fields("a claim file")
    if (version := fields.get("format")) and version.text != str(FORMAT):
        raise version.error(f"this Sparre reads format {FORMAT}, not '{version.text}'; a newer one may")
    required = "" if fields.keys() & {"include", "models"} else "results"
    return root.fields("a claim file", ("format", "include", "models", "results"), required)


def _matches(node: Node, including: Path) -> list[str]:
    """The files that an entry under `include` names. A glob pattern never matches the including file."""
    folder, text = including.parent, node.text.replace("\\", "/")
    if os.path.isfile(folder / text):
        return [text]
    matches = sorted(glob(text, root_dir=folder)) if text.isprintable() else []
    files = [match for match in matches if os.path.isfile(folder / match)]
    if found := [file for file in files if not including.samefile(folder / file)]:
        return found
    raise node.error(f"cannot include '{node.text}': there is no file {os.path.normpath(folder / text)}")


def read_with_includes(path: Path, name: str, *, trusted: bool = False) -> dict[Path, Node]:
    """The file and then all that it includes, depth first. A file that is reached twice is read once."""
    documents: dict[Path, Node] = {}

    def visit(path: Path, name: str, chain: list[Node]) -> None:
        root = documents[path.resolve()] = read_document(path, name, trusted=trusted)
        for node in fields["include"].items() if "include" in (fields := top_fields(root)) else ():
            for relative in _matches(node, path):
                known = documents.get((other := path.parent / relative).resolve())
                if known and known in (open_files := [*chain, root]):
                    loop = [document.file for document in (*open_files[open_files.index(known) :], known)]
                    raise node.error(f"files include each other in a loop: {' -> '.join(loop)}")
                if not known:
                    included = [*list(documents)[1:], other]
                    if len(included) > _MOST_FILES or sum(map(os.path.getsize, included)) > _MOST_BYTES:
                        raise node.error(
                            f"at most {_MOST_FILES} files and {_MOST_BYTES >> 20} MiB may be included"
                        )
                    visit(other, os.path.normpath(Path(name).parent / relative), [*chain, root])

    visit(path, name, [])
    return documents
