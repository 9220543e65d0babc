"""Exceptions. Running out of time or room is none: it gives the result `unknown`."""


class Error(Exception):
    """Something that monatl could not do. The position counts from 1, and is `None` where there is none."""

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        help: str | None = None,
        excerpt: str | None = None,
    ) -> None:
        super().__init__(message, file, line, column, help, excerpt)
        self.message, self.help, self.excerpt = message, help, excerpt
        self.file, self.line, self.column = file, line, column

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}:{self.column}: " if self.file else ""
        return "\n".join(filter(None, [place + self.message, self.excerpt, self.help and f"help: {self.help}"]))


class InputError(Error, ValueError):
    """Bad input or usage."""
