"""What Scanscape raises."""


class ScanscapeError(Exception):
    """A job was refused or failed. The text names the cause and the remedy."""


class Cancelled(ScanscapeError):
    """A job was cancelled, and changed no file."""
