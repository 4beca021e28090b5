from pathlib import Path

import pytest
from helpers import ESTIMATES, estimates_of, refusal, refusal_of, run, run_file, solve, write_config

import calul


@pytest.fixture(autouse=True)
def a_file_for_each_baseline(in_scratch_directory):
    Path("run[1]").mkdir()
    for name, estimate in ESTIMATES.items():
        calul.write_input(f"{name}.h5", {name: estimate})
        calul.write_input(f"run[1]/{name}.h5", {name: estimate})


def test_a_pattern_gives_the_bytes_of_the_list_and_passes_over_results():
    run(input=[f"{name}.h5" for name in ESTIMATES])
    run_file(write_config("pattern.yaml", input="*.h5"))
    run_file("config.yaml", "-i", "?1?1.h5", "-o", "option.result.h5")
    assert len({path.read_bytes() for path in Path().glob("*.result.h5")}) == 1
    assert estimates_of(solve("*.h5")) == ESTIMATES


def test_a_pattern_is_relative_to_its_config_and_shares_its_options():
    config = write_config("run[1]/config.yaml", input={"file": "H*.h5", "scale": {"point_estimate": 2}})
    assert estimates_of(run_file(config)) == {"H1L1": (1, 1), "H1V1": (-2.5, 2)}


def test_a_name_with_brackets_is_no_pattern_if_the_file_exists():
    assert list(run(input="run[1]/H1L1.h5")["baselines"]) == ["H1L1"]


def test_too_few_or_too_many_matches_are_errors():
    assert "*.pkl matches no file" in refusal(input=["H1L1.h5", "*.pkl"])
    assert "matches no file" in refusal_of("upper-limit", "config.yaml", "-i", "*.pkl")
    assert "matches 2 files" in refusal(input={"H1L1": "H*.h5"})
    assert list(run(input={"L1V1": "L*.h5"})["baselines"]) == ["L1V1"]


@pytest.mark.parametrize("suffix", ["h5", "csv", "json"])
def test_what_the_shell_makes_of_a_pattern_is_refused_before_any_work(suffix):
    for name in ESTIMATES:
        Path(f"{name}.csv").write_text(f"baseline,point_estimate,sigma\n{name},0,1\n")
        Path(f"{name}.json").write_text(f'{{"{name}": {{"point_estimate": 0, "sigma": 1}}}}')
    message = refusal_of("upper-limit", write_config(), "-i", *sorted(Path().glob(f"*.{suffix}")))
    assert f"-i '*.{suffix}'" in message and not list(Path().glob("*.result.h5"))
