from pathlib import Path

import numpy as np
import pytest
from helpers import ESTIMATES, approx, estimates_of, refusal, run

TABLE = "baseline,point_estimate,sigma\nH1L1,0.5,1\nH1V1,-1.25,2\nL1V1,3,2.5\n"
ROWS = "20.5 -1.5e-9 2e-9\n21.5 0 inf\n30 4e-9 4e-9\n"
SPECTRUM = "# Frequency [Hz]\t\tC(f)\t\t\t\tsigma(f)\n" + ROWS
SIGNAL = {"type": "power-law", "alpha": 0}


def saved(content):
    Path("data.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "data.txt"


def reordered(text, separator):
    return "\n".join(separator.join(line.split(separator)[::-1]) for line in text.splitlines())


def resaved(text):
    yield from (text.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le"))
    yield ("% mesuré à ±5 µs\n" + text).encode("cp1252")
    yield from (text.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "  # a note\n"))
    yield from (title + text for title in ("O3 results\n\n", "Run 3 2020\n", "Estimates, second try\n"))
    yield text.upper()
    yield text.replace("-", "−")


@pytest.mark.parametrize(
    "content",
    [
        *resaved(TABLE),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "   "),
        TABLE.replace(",", ", "),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ",") + ";;\n",
        TABLE.replace("0.5", '"0.5"').replace("H1L1", '"H1L1"').replace("2.5", "2.5D0"),
        TABLE.replace("\n", ",\n"),
        reordered(TABLE, ","),
        "```\n" + TABLE.replace("sigma", "sigma\n-,-,-") + "```\n",
        TABLE.replace("\n", ",7\n").replace("sigma,7", "sigma,"),
        TABLE.partition("\n")[2],
        "H1L1 and the others\n" + TABLE.partition("\n")[2],
        "baseline sigma_0 Omega_0\nH1L1 1 0.5\nH1V1 2 -1.25\nL1V1 2.5 3\n",
        "baseline,f_ref,Omega (25 Hz),error (1 sigma)\nH1L1,25,0.5,1\nH1V1,25,-1.25,2\nL1V1,25,3,2.5\n",
        ",Baseline,Point Estimate,Sigma,SNR\n0,H1L1,0.5,1,0.5\n1,H1V1,-1.25,2,-0.6\n2,L1V1,3,2.5,1.2\n",
    ],
)
def test_tables_as_people_save_them(content):
    assert estimates_of(run(input=saved(content))) == ESTIMATES


@pytest.mark.parametrize(
    "content",
    [
        *resaved(SPECTRUM),
        ROWS,
        "# inverse-variance weighted, 1-sigma errors\n" + ROWS,
        SPECTRUM.replace("#", "%").replace("inf", "Inf").replace("e-9", "D-9"),
        ROWS.replace(" ", "\t\t"),
        ROWS.replace(".", ","),
        "f;C;sigma\n" + ROWS.replace(" ", ";").replace(".", ","),
        "f;C;sigma\n" + ROWS.replace(" ", ";").replace("20.5", "20,5"),
        "frequency (Hz),Omega,error\n" + ROWS.replace(" ", ",").replace("inf", ""),
        reordered("freq Y sigma\n" + ROWS, " "),
        "# " + reordered("freq Y sigma\n" + ROWS, " "),
        "# " + reordered("f C_HL sigma_{HL}\n" + ROWS, " "),
        "# Column 1: frequency\n# Column 2: the estimate\n# Column 3: its sigma\n" + ROWS,
        "# Frequency resolution: 1 Hz\n# Baseline H1L1 O3\n" + ROWS,
        "# f  C [strain^2/Hz]  sigma [Hz^-1]\n" + ROWS,
        "f C sigma frequency_mask\n" + ROWS.replace("0 inf\n", "50 1e-9 0\r").replace("\n", " 1\n"),
        "f C sigma frequency_mask\n" + ROWS.replace("0 inf\n", "50 1e-9 False\r").replace("\n", " True\n"),
        ROWS.replace("4e-9 4e-9", "(4e-9+1e-9j) 4e-9"),
        "".join(reversed(ROWS.splitlines(keepends=True))),
    ],
)
def test_spectra_as_people_save_them(content):
    result = run(input={"H1L1": saved(content)}, signal=SIGNAL)
    assert (result["point_estimate"], result["sigma"]) == approx((-0.4e-9, 4e-9 / np.sqrt(5)), 1e-12)
    assert (result["input/H1L1/bins_used"], result["input/H1L1/bins_left_out"]) == (2, 1)


@pytest.mark.parametrize(
    "label",
    [
        "2*sigma(f)",
        "variance",
        "2 sigma",
        "sigma^2",
        "sigma²",
        "sigma(f)**2",
        "1/sigma",
        "Var(C)",
        "sigma_squared",
        "sigma2",
        "sigma_{HL}^2",
        "sig^2",
        "inverse variance",
    ],
)
@pytest.mark.parametrize(
    "header",
    [
        "# f C(f) {}\n",
        "f\tC\t{}\n",
        "% Frequency [Hz]\t\tC(f)\t\t{}\n",
        "# column 3: {}\n",
        "# f C_HL {}\n",
        "# The third column is {}\n# f C err\n",
    ],
)
def test_a_column_that_is_not_sigma_is_never_read_as_sigma(header, label):
    assert "not sigma" in refusal(input={"H1L1": saved(header.format(label) + ROWS)}, signal=SIGNAL)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("f C weight\n" + ROWS, "cannot tell what the columns"),
        ("f  C [1e-9]  sigma [1e-9]\n" + ROWS, "is scaled"),
        ("# f C_HL weight\n" + ROWS, "cannot tell what the columns"),
        ("# f spec_a spec_b\n" + ROWS, "cannot tell what the columns"),
        ("# f C_HL [1e-6] sigma_HL [1e-6]\n" + ROWS, "is scaled"),
        ("# All in units of 1e-9\n" + ROWS, "is scaled"),
        *(
            (f"# f C {label}\n" + ROWS, "qualified")
            for label in ("sigma (squared)", "error (2 s.d.)", "uncertainty (k=2)", "error (relative)", "sigma [x 10⁶]")
        ),
        ("# Column 1: frequency\n# Column 2: sigma\n# Column 3: estimate\n" + ROWS, "unusual order"),
        ("f C sigma notched\n" + ROWS.replace("\n", " 0\n"), "may mark rows"),
        (ROWS.replace("\n", " 7\n"), "has 4 columns"),
        (ROWS + "31 1e-9\n", "data.txt:4: has 2 columns"),
        (ROWS.replace("-1.5e-9 2e-9", "oops oops"), "data.txt:1: 'oops' is not a number"),
        (ROWS + "#DIV/0! 1 1\n", "'#DIV/0!' is not a number"),
        (ROWS + ROWS, "20.5 Hz is repeated"),
        (ROWS.replace("2e-9", "-2e-9"), "negative"),
        ("20,5;1;1\n1.024;1;1\n", "decimals or thousands"),
        ('20.5,1,1\n"1,024",1,1\n', "decimals or thousands"),
        ("f C sigma\n", "no row"),
        ("# we list frequency, then sigma, then the estimate\n" + ROWS, "unusual order"),
    ],
)
def test_spectra_in_doubt(content, message):
    assert message in refusal(input={"H1L1": saved(content)}, signal=SIGNAL)


def test_tables_in_doubt():
    assert "cannot tell" in refusal(input=saved("baseline Omega_0 SNR\nH1L1 1 3\n"))
    assert "not sigma" in refusal(input=saved(TABLE.replace("sigma", "variance")))
    assert "data.txt:2" in refusal(input=saved(TABLE.replace("0.5,1", "n/a,?")))
    assert "data.txt:2" in refusal(input=saved(TABLE.replace("0.5", "0,5")))


@pytest.mark.parametrize("header", ["", "# baseline,point_estimate,sigma\n"])
@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("row", ["H1L1,3,", "H1L1,3", "H1L1 3", "H1L1 3±1", "H1L1,,", "HL,3"])
def test_a_damaged_first_row_never_passes_for_a_title(header, separator, row):
    content = f"{header}{row}\nH1V1,5,2\n".replace(",", separator)
    assert f"data.txt:{1 + bool(header)}" in refusal(input=saved(content))


def test_a_spectrum_is_never_taken_for_a_map():
    assert "type: power-law" in refusal(input={"H1L1": saved(SPECTRUM)})
    assert "which baseline" in refusal(input="data.txt", signal=SIGNAL)
