"""Which edits count as a change to a criterion's code."""

import subprocess
import sys

import pytest

CRITERION = """
from fepost.plugin import criterion

@criterion("mine")
def mine(block, material):
    return {"life": 1e9 / block.stress.max(axis=(1, 2))}
"""
SHOW = "from fepost.engine.code_digests import code_digests; print(code_digests([mine])['the code of mine'])\n"


def digest_by(script):
    return subprocess.run([sys.executable, "-B", script], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("edited", "counts"), [("firm/fatigue/deep/curves.py", True), ("firm/payroll.py", False)])
def test_the_whole_package_counts_but_not_its_neighbours_in_a_namespace(tmp_path, edited, counts):
    (tmp_path / "firm/fatigue/deep").mkdir(parents=True)
    (tmp_path / "firm/fatigue/__init__.py").touch()
    (tmp_path / "firm/fatigue/criteria.py").write_text(CRITERION)
    (script := tmp_path / "script.py").write_text("from firm.fatigue.criteria import mine\n" + SHOW)
    (tmp_path / edited).write_text("SLOPE = 3")
    before = digest_by(script)
    (tmp_path / edited).write_text("SLOPE = 5")
    assert (digest_by(script) != before) == counts


def test_in_a_script_only_the_function_counts(tmp_path):
    digests = []
    for text in (CRITERION, CRITERION + "resume = True\n", CRITERION.replace("1e9", "2e9")):
        (script := tmp_path / "script.py").write_text(text + SHOW)
        digests.append(digest_by(script))
    assert digests[0] == digests[1] != digests[2]
