"""An error that an option may settle, for callers that offer different options."""


class FormatError(ValueError):
    """The file's format may have been misjudged.

    Attributes:
        keyword: The argument of `read_sheet` that may settle it. The message leaves it out, since
            a log has such an option and a matrix has none.
    """

    def __init__(self, message: str, keyword: str) -> None:
        super().__init__(message)
        self.keyword = keyword
