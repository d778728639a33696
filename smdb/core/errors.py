"""The errors that smdb raises on purpose. Each says where, what, and what to do."""


class SmdbError(Exception):
    """Something that the user can put right. The command line prints it as one line and exits with 1."""


class UsageError(SmdbError):
    """An argument or option that cannot be meant. The command line exits with 2."""


class ArgumentError(UsageError, ValueError):
    """A function's argument that cannot be meant. It is also a ValueError, as Python's own functions raise."""


class ArgumentTypeError(ArgumentError, TypeError):
    """An argument of the wrong type, or an unknown keyword."""


class InputError(SmdbError):
    """A file that cannot be used.

    >>> print(InputError("'x' is not a number", line=7).at("kal.txt"))
    kal.txt:7: 'x' is not a number
    """

    def __init__(self, cause: str, line: int | None = None, path: str | None = None) -> None:
        super().__init__(cause, line, path)
        self.cause, self.line, self.path = cause, line, path

    def at(self, path: object) -> "InputError":
        """The same error, naming its file."""
        return type(self)(self.cause, self.line, self.path or str(path))

    def __str__(self) -> str:
        if self.path is None:
            return self.cause if self.line is None else f"line {self.line}: {self.cause}"
        return f"{self.path}: {self.cause}" if self.line is None else f"{self.path}:{self.line}: {self.cause}"


class NothingToIngestError(InputError):
    """Sound input that has nothing for the database, such as a spectrum or an empty folder. It is skipped, aloud."""


class ProcessingError(SmdbError):
    """A record that a recipe cannot be applied to. The record stays, with this as its reason."""


class Note(UserWarning):
    """Something that was assumed or left out. Python gets it as a warning, and the command line prints it."""


def needs_extra(what: str, extra: str) -> str:
    """
    >>> print(needs_extra("GeoTIFF", "raster"))
    GeoTIFF needs the extra `raster`: in smdb's folder, pip install '.[raster]'
    """
    return f"{what} needs the extra `{extra}`: in smdb's folder, pip install '.[{extra}]'"
