"""`gleamherd validate`."""

from pathlib import Path
from typing import Annotated

from gleamherd.cli.groups import HerdFiles, Reading, given, option
from gleamherd.errors import InputError, warnings_so_far
from gleamherd.tables.options import Format

_SHOWN_IN_GROUP = 200


def validate(
    files: HerdFiles,
    reading: Reading,
    out: Annotated[
        Path | None, option("Also write the problems to this folder.", metavar="DIR")
    ] = None,
    format: Annotated[Format, option("The format of that table.")] = "csv",
) -> None:
    """List every problem in the two tables, or in a table for build."""
    (cohorts, herds), options = files.arguments().values(), reading.options()
    import tempfile

    from gleamherd.batch.options import BatchOptions
    from gleamherd.cli.summary import print_written
    from gleamherd.tables.display import counted
    from gleamherd.tables.problems import MAX_KEPT_PROBLEMS, describe, gather
    from gleamherd.tables.write.folder import result_folder
    from gleamherd.validation import count_sound_herds

    problems, batch = gather([]), BatchOptions(read_options=options)
    try:
        scratch = Path(tempfile.gettempdir())  # Its working files go with the process.
        count = count_sound_herds(cohorts, herds, batch, scratch)
        print(f"{counted(count, 'herd')}, and no problems.")
    except InputError as error:
        problems = error.problems
    if out is not None:
        with result_folder("validate", out, format, given(cohorts=cohorts, herds=herds)) as folder:
            folder.expect(["problems"], problems.height)
            folder.append("problems", problems)
            print_written(out, folder.publish(options=vars(reading), warnings=warnings_so_far()))
    if not problems.is_empty():
        message = describe(problems, _SHOWN_IN_GROUP)
        if problems.height == MAX_KEPT_PROBLEMS:
            message += "\n\nThe list ends here, at its limit. There may be more."
        elif out is None and "\n  ... and " in message:
            message += "\n\n--out DIR writes them all."
        raise InputError(message)
