"""Results to standard output; warnings and errors to standard error."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from calul.running.task import Report


def complain(level: str, message: str) -> None:
    click.echo(f"{level}: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in message), err=True)


class Printer:
    """Prints reports in one format. Among `several`, a failure gets its line too."""

    def __init__(self, style: str, several: bool, quiet: bool = False, to_stderr: bool = False) -> None:
        self.style, self.several, self.to_stderr = style, several, to_stderr
        self.silent = quiet and style == "text"
        self.printed = self.exit_code = 0

    def _lines(self, report: "Report") -> list[str]:
        from calul.reports import rows

        if self.style == "json":
            return [rows.json_line(report.fields)]
        if self.style == "tsv":
            header = [] if self.printed else [rows.tsv_line(rows.COLUMNS)]
            return [*header, rows.tsv_line(report.fields.get(name) for name in rows.COLUMNS)]
        return [*([""] if self.printed else []), *([f"== {report.name}"] if self.several else []), report.text]

    def __call__(self, report: "Report") -> None:
        self.exit_code = max(self.exit_code, report.exit_code)
        try:
            if not self.silent and (not report.exit_code or (self.several and self.style != "text")):
                click.echo("\n".join(self._lines(report)), err=self.to_stderr)
                self.printed += 1
        finally:
            for warning in report.warnings:
                complain("warning", f"{report.name}: {warning}" if self.several else warning)
            if report.exit_code:
                complain("error", report.fields["error"])
