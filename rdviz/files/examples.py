"""A teacher's folder of examples.

Each runs as a typed system whose text is the whole file, so its links and saved runs need no folder.
"""

from pathlib import Path

from rdviz.files import system_text
from rdviz.files.folders import files_in, readable_stem
from rdviz.settings import Settings
from solver.backend.problems import Example, read_example
from solver.checks import BadArgument

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp")


def example_files(folder: Path) -> list[Path]:
    """The examples in a folder. Raises ValueError, with the reason, if it gives none."""
    try:
        paths = files_in(folder.expanduser(), (".txt",))
    except OSError as error:
        raise ValueError(str(error.strerror).lower()) from None
    if not paths:
        raise ValueError("it holds no .txt file")
    return paths


def load_example(path: Path) -> tuple[Example, str]:
    """The example in a file, and the file's whole text. Its equations are not parsed, so this is quick.

    A ValueError says what is wrong, and leaves it to the caller to name the file.
    """
    if not path.is_file():  # opening a pipe would wait for ever
        raise ValueError("this is not a file")
    try:
        with path.open("rb") as file:
            text = system_text.decoded(file.read(system_text.MAX_BYTES + 1))
    except OSError as error:
        raise ValueError(str(error.strerror).lower()) from None
    example = read_example(text, readable_stem(path))
    if not example.text.strip():
        raise ValueError("it holds no equation")
    return example, text


def example_settings(path: Path) -> Settings:
    """The settings that run a file's example. Raises ValueError for any mistake in it."""
    example, text = load_example(path)
    try:
        settings = Settings.of(system=text, **example.settings)
    except BadArgument as error:
        raise ValueError(error.calling_it("its text") if error.name == "system" else str(error)) from None
    system = settings.parsed_system
    assert system is not None
    if example.shown and example.shown not in system.names:
        raise ValueError(f"“Show” names {example.shown}, but the fields are {', '.join(system.names)}")
    in_regimes = [name for values in example.regimes.values() for name in values]
    for name in (*example.meanings, *in_regimes):
        if name not in system.parameters:
            raise ValueError(f"a comment names the parameter {name}, but no slider has that name")
    return settings


def picture_beside(path: Path) -> Path | None:
    """The picture that has an example's name, if there is one."""
    suffixes = (*PICTURE_SUFFIXES, *map(str.upper, PICTURE_SUFFIXES))
    return next((path.with_suffix(suffix) for suffix in suffixes if path.with_suffix(suffix).is_file()), None)
