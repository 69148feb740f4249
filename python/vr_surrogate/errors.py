"""The package's exceptions. Their messages are those of the `pipeline` command."""


class PipelineError(Exception):
    """Any failure, such as a fit that failed or a derived folder that is in use."""


class InputError(PipelineError, ValueError):
    """Bad arguments, settings or input files. The message names the file, place and cause."""
