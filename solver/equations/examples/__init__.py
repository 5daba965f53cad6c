"""The ready-made systems. Each is a text file in this folder, and the file's name is the preset's.

A file is a system as a user would type it, under a heading of labelled comments, which `reader` describes.
"""

from pathlib import Path

from solver.equations.examples.reader import Example, read_example

__all__ = ["EXAMPLES", "Example", "read_example"]

EXAMPLES = {
    path.stem: read_example(path.read_text(encoding="utf-8"), path.stem)
    for path in sorted(Path(__file__).parent.glob("[a-z]*.txt"))
}
