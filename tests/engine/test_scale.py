import errno
import shutil

import numpy as np
import pytest
from point import material, said
from reference import harmonics, hooke
from series_files import write_steps

import fepost
from fepost.engine import scratch
from fepost.engine.scratch import ScratchRows

STRESS = harmonics(0, 12, 8)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_scratch_storage_returns_what_was_stored(tmp_path, monkeypatch, dtype):
    monkeypatch.setattr(scratch, "_BUFFER_BYTES", 20_000)
    monkeypatch.setattr(scratch, "_CHUNK_BYTES", 2_000)
    values = np.random.default_rng(0).normal(size=(101, 11, 6)).astype(dtype)
    rows = ScratchRows(101, 11, dtype, tmp_path)
    for step in range(11):
        rows[:, step] = values[:, step]
    for index in (slice(7, 60), np.array([0, 1, 50, 51, 100]), 5, (slice(None), 2), (3, 4, 5)):
        assert np.array_equal(rows[index], values[index])
    del rows
    assert not list(tmp_path.iterdir())


def test_threads_memory_and_scratch_change_no_result(tmp_path):
    files = write_steps(tmp_path, STRESS, hooke(STRESS))
    on_disk = fepost.read(files, memory=1000)
    assert isinstance(on_disk.stress, ScratchRows)
    lean = fepost.assess(on_disk, material(), threads=1, memory="0.1MB")
    assert np.array_equal(lean["swt_life"], fepost.assess(fepost.read(files), material(), threads=3)["swt_life"])


def test_too_little_disk_for_the_scratch_file_is_named(tmp_path, monkeypatch):
    files, usage = write_steps(tmp_path, STRESS), shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10))
    with pytest.raises(fepost.FepostError, match="disk is full") as raised:
        fepost.read(files, memory=1000)
    assert raised.value.__cause__.errno == errno.ENOSPC


@pytest.fixture
def stopped(tmp_path):
    """The files of a run that was stopped after its first block."""
    files = write_steps(tmp_path, STRESS)

    def stop(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fepost.assess(fepost.read(files), material(), checkpoints=tmp_path / "blocks", progress=stop)
    return files


def test_a_resumed_run_equals_an_unbroken_one(tmp_path, stopped):
    resumed = fepost.assess(fepost.read(stopped), material(), checkpoints=tmp_path / "blocks", resume=True)
    assert "1 of 2 blocks" in said(resumed)
    for name, values in fepost.assess(fepost.read(stopped), material()).items():
        assert np.array_equal(resumed[name], values)


def zeroed_in_the_middle(data):
    return data[:200] + bytes(100) + data[300:]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-30], zeroed_in_the_middle])
def test_a_block_that_a_crash_damaged_is_evaluated_again(tmp_path, stopped, damage):
    (block,) = (tmp_path / "blocks").glob("*-block")
    block.write_bytes(damage(block.read_bytes()))
    resumed = fepost.assess(fepost.read(stopped), material(), checkpoints=tmp_path / "blocks", resume=True)
    assert "0 of 2 blocks" in said(resumed)
    assert np.array_equal(resumed["swt_life"], fepost.assess(fepost.read(stopped), material())["swt_life"])


def test_blocks_whose_origin_is_lost_are_not_resumed(tmp_path, stopped):
    (tmp_path / "blocks/run.fepost").write_bytes(bytes(20))
    with pytest.raises(fepost.InputError, match=r"cannot be read\. Run without --resume"):
        fepost.assess(fepost.read(stopped), material(), checkpoints=tmp_path / "blocks", resume=True)


@pytest.mark.parametrize("changed", ["inputs", "materials", "criteria", "options"])
def test_a_run_is_resumed_only_with_the_same_inputs_and_options(tmp_path, stopped, changed):
    if changed == "inputs":
        write_steps(tmp_path, STRESS[::-1])
    card = material(name="other") if changed == "materials" else material()
    options = (
        {"criteria": "strain-life"}
        if changed == "criteria"
        else {"surface_factor": 0.9}
        if changed == "options"
        else {}
    )
    with pytest.raises(fepost.InputError, match=f"changed: {changed}"):
        fepost.assess(fepost.read(stopped), card, checkpoints=tmp_path / "blocks", resume=True, **options)


def test_the_users_files_in_a_checkpoint_folder_are_left_alone(tmp_path):
    files = write_steps(tmp_path, STRESS)
    np.savez(tmp_path / "7.npz", mine=1)
    fepost.assess(fepost.read(files), material(), checkpoints=tmp_path)
    fepost.assess(fepost.read(files), material(), checkpoints=tmp_path)
    assert (tmp_path / "7.npz").exists()
    assert (tmp_path / "step_1.vtu").exists()
