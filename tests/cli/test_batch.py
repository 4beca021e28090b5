import csv
import json
from pathlib import Path

from helpers import cli, process, refusal_of, shell, write_config, write_noise_map

import calul


def test_order_bytes_and_failures_are_the_same_for_any_jobs():
    configs = [write_config(f"{k}.yaml", credible_level=0.5 + k / 20) for k in range(8)]
    configs[1] = write_config("map.yaml", input=write_noise_map("map.h5", 9000))
    configs[3] = write_config("bad.yaml", credible_level=90)
    configs[5] = write_config("lost.yaml", input="absent.h5")
    seen = []
    for jobs in (1, 3):
        ran = process("upper-limit", *configs, "absent.yaml", "--format", "json", "--jobs", jobs)
        seen.append(
            (
                ran.returncode,
                ran.stdout,
                ran.stderr,
                {path.name: path.read_bytes() for path in Path().glob("*.result.h5")},
            )
        )
    assert seen[0] == seen[1] and ran.returncode == 2 and ran.stderr.count(b"error: ") == 3
    lines = [json.loads(line) for line in ran.stdout.splitlines()]
    names = [line["output"] or line["error"] for line in lines]
    assert [name.split(".")[0] for name in names] == ["0", "map", "2", "bad", "4", "lost", "6", "7", "absent"]


def test_two_configs_with_one_output_are_refused_before_any_work():
    configs = (
        write_config("a.yaml"),
        write_config("b.yaml", output="same.h5"),
        write_config("sub/c.yaml", output="../same.h5"),
    )
    assert "would both write" in refusal_of("upper-limit", *configs)
    assert "would both write" in refusal_of("upper-limit", *configs[:2], "-o", "one.h5")
    assert not list(Path().glob("*.h5"))


def test_one_config_does_not_overwrite_anothers_input():
    calul.write_input("data.h5", {"H1L1": (0, 1)})
    ran = cli("upper-limit", write_config("a.yaml", output="data.h5"), write_config("b.yaml", input="data.h5"), "-j", 1)
    assert ran.exit_code == 2 and "overwrite the input" in ran.stderr
    assert calul.read_result("b.result.h5")["sigma"] == 1


def test_odd_names_stay_plain_text_in_tsv():
    configs = [write_config(f"{name}.yaml") for name in ("tab\there", "new\nline", "=1+1", '"quoted')]
    text = cli("upper-limit", *configs, "--format", "tsv", "--jobs", 1).stdout
    rows = list(csv.DictReader(text.splitlines(), delimiter="\t"))
    assert [row["output"].removesuffix(".result.h5") for row in rows] == [
        r"tab\there",
        r"new\nline",
        "'=1+1",
        "'\"quoted",
    ]
    assert {float(row["upper_limit"]) for row in rows} == {calul.read_result("=1+1.result.h5").upper_limit}


def test_head_ends_the_batch_quietly():
    for k in range(60):
        write_config(f"{k:02}.yaml")
    ran = shell("set -o pipefail; calul upper-limit *.yaml --format json --jobs 2 | head -1")
    assert (ran.returncode, ran.stderr, json.loads(ran.stdout)["output"]) == (0, "", "00.result.h5")
    assert not list(Path().glob(".*.tmp"))
