"""The option `calul --cite`, which prints the method's paper."""

import click

BIBTEX = """\
@misc{Whelan2012calibration,
  author        = {Whelan, John T. and Robinson, Emma L. and Romano, Joseph D. and Thrane, Eric H.},
  title         = {Treatment of Calibration Uncertainty in Multi-Baseline Cross-Correlation Searches
                   for Gravitational Waves},
  year          = {2012},
  eprint        = {1205.3112},
  archivePrefix = {arXiv},
  url           = {https://arxiv.org/abs/1205.3112}
}"""


def _cite(context: click.Context, parameter: click.Parameter, is_given: bool) -> None:
    if is_given and not context.resilient_parsing:
        click.echo(BIBTEX)
        context.exit()


option = click.option(
    "--cite",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_cite,
    help="Print the paper of calul's method as BibTeX, and exit.",
)
