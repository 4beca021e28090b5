import shutil
from pathlib import Path

import pytest
from helpers import cli, refusal_of, run_file, write_config, write_noise_map


@pytest.fixture(autouse=True)
def two_equal_directories(in_scratch_directory):
    Path("expected/sub").mkdir(parents=True)
    for name in ("a.result.h5", "sub/b.h5"):
        run_file(write_config(), "-o", f"expected/{name}")
    shutil.copytree("expected", "actual")


def test_only_results_count():
    write_noise_map("actual/input.h5", 3)
    ran = cli("diff", "expected", "actual")
    assert ran.exit_code == 0 and ran.stdout.endswith("0 of 2 results differ\n")


def test_a_changed_or_missing_result_is_a_difference():
    run_file("config.yaml", "--set", "credible_level=95%", "-o", "actual/sub/b.h5")
    Path("actual/a.result.h5").rename("actual/c.result.h5")
    ran = cli("diff", "expected", "actual")
    assert ran.exit_code == 1 and "config.credible_level: expected 0.9" in ran.stdout
    assert "== a.result.h5\nmissing from actual" in ran.stdout and "== c.result.h5\nmissing from expected" in ran.stdout


def test_a_damaged_result_is_an_error_and_the_others_are_compared():
    Path("actual/a.result.h5").write_bytes(b"")
    ran = cli("diff", "expected", "actual")
    assert ran.exit_code == 2 and "a.result.h5: not a calul result" in ran.stderr and "no difference" in ran.stdout


def test_nothing_to_compare_is_no_success():
    Path("empty").mkdir()
    assert "holds a result" in refusal_of("diff", "empty", "empty")
    assert "two directories" in refusal_of("diff", "expected", "actual/a.result.h5")
