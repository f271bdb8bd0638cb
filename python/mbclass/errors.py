"""The errors and the warning that mbclass raises. Each message is one line that names the cause."""


class Error(Exception):
    """A job could not be done. The command line exits with status 1."""


class InputError(Error):
    """A video, labels or model file is missing, unreadable or not what it should be."""


class UsageError(Error, ValueError):
    """An argument or a combination of arguments is wrong. The command line exits with status 2."""


class MbclassWarning(UserWarning):
    """The job went on, but something was damaged, converted or dropped."""
