"""Results to standard output; warnings and errors to standard error."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from calul.running.task import Report


def complain(level: str, message: str) -> None:
    """Print "level: message" as one line. Control characters, which a file may have supplied, are escaped."""
    escaped = "".join(character if character.isprintable() else repr(character)[1:-1] for character in message)
    click.echo(f"{level}: {escaped}", err=True)


class Printer:
    """Prints reports in one `style` (text, json or tsv), and keeps the highest of their exit codes.

    With `several` reports each is labelled, and a failure gets its line of JSON or TSV too. `quiet` drops only
    the text summary. `to_stderr` is for when standard output carries the result itself.
    """

    def __init__(self, style: str, several: bool, quiet: bool = False, to_stderr: bool = False) -> None:
        self.style = style
        self.several = several
        self.quiet = quiet
        self.to_stderr = to_stderr
        self.has_printed = False
        self.exit_code = 0

    def __call__(self, report: "Report") -> None:
        self.exit_code = max(self.exit_code, report.exit_code)
        try:
            if self._is_shown(report):
                click.echo("\n".join(self._lines(report)), err=self.to_stderr)
                self.has_printed = True
        finally:  # Warnings must show even if the reader of standard output has gone.
            for warning in report.warnings:
                complain("warning", f"{report.name}: {warning}" if self.several else warning)
            if report.exit_code:
                complain("error", report.fields["error"])

    def _is_shown(self, report: "Report") -> bool:
        has_succeeded = report.exit_code == 0
        if self.style == "text":
            return has_succeeded and not self.quiet
        return has_succeeded or self.several

    def _lines(self, report: "Report") -> list[str]:
        from calul.reports import rows

        if self.style == "json":
            return [rows.json_line(report.fields)]
        if self.style == "tsv":
            header = [] if self.has_printed else [rows.tsv_line(rows.COLUMNS)]
            return [*header, rows.tsv_line(report.fields.get(name) for name in rows.COLUMNS)]
        gap = [""] if self.has_printed else []
        title = [f"== {report.name}"] if self.several else []
        return [*gap, *title, report.text]
