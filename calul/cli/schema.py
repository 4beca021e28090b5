"""The command `calul schema`, which prints the config's JSON Schema."""

import click


@click.command("schema")
def command() -> None:
    """Print the config's JSON Schema, for editors.

    To use it, begin a config with this line:

    \b
      # yaml-language-server: $schema=calul.schema.json

    \b
    Example:
      calul schema > calul.schema.json
    """
    from calul.json_schema.document import as_text

    click.echo(as_text(), nl=False)
