"""The command `calul init`, which writes a config and its data to start from."""

import shlex
from pathlib import Path

import click

from calul.errors import InputError


@click.command("init")
@click.argument("directory", type=click.Path(file_okay=False, path_type=Path))
def command(directory: Path) -> None:
    """Write a config and its data, ready to run.

    The data are estimates from LIGO and Virgo's observing run O3. The schema beside them lets an editor complete and
    check the config's keys.

    \b
    Example:
      calul init demo && calul upper-limit demo/config.yaml
    """
    from importlib.resources import files

    from calul.api import write_input
    from calul.files.atomic import replacing
    from calul.json_schema import document
    from calul.running.outputs import make_directory
    from calul.template import O3

    config = directory / "config.yaml"
    data = directory / "o3.h5"
    schema = directory / "calul.schema.json"
    for path in (config, data, schema):
        if path.exists():
            raise InputError(f"{path}: exists already, and is left as it is. Choose another directory.")
    make_directory(directory)
    write_input(data, O3)
    with replacing(schema) as stream:
        stream.write(document.as_text().encode())
    with replacing(config) as stream:
        stream.write(files("calul.template").joinpath("config.yaml").read_bytes())
    click.echo(f"Wrote {config}, {data} and {schema}. Next:\n  calul upper-limit {shlex.quote(str(config))}")
