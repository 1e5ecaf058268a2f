"""Files of every format open whole. The expected values are the stored output's own."""

import shutil

import pytest
from harness import ROOT, assert_close


@pytest.fixture(params=sorted(ROOT.glob("tests/format_*")), ids=lambda folder: folder.name)
def stored(request, cpu):
    shutil.copytree(request.param, cpu.folder, dirs_exist_ok=True)
    return cpu.load("whole.nc")


def test_an_output_is_summarised_and_known_as_complete(cpu, stored):
    assert f"{stored.sizes['member']} members" in cpu.call("summary", "whole.nc")
    cpu.call("run", "model.yaml", "-o", "whole.nc", "--resume", *cpu.flags)
    assert "already complete" in cpu.messages


def test_shards_merge(cpu, stored):
    cpu.call("merge", "shard1.nc", "shard0.nc", "-o", "merged.nc")
    merged = cpu.load("merged.nc")
    for name, variable in stored.variables.items():
        assert_close(merged[name], variable.values, 1e-12)


def test_checkpoints_resume(cpu, stored):
    cpu.call("run", "model.yaml", "-o", "stopped.nc", "--resume", *cpu.flags)
    assert "32 of 150 members are done" in cpu.messages
    resumed = cpu.load("stopped.nc")
    for name, variable in stored.data_vars.items():
        if variable.dims == ("member",):
            assert resumed[name][:16].equals(variable[:16]) and resumed[name][32:48].equals(variable[32:48]), name
    assert_close(resumed["x_final"], stored["x_final"].values, 1e-5)  # the rest may have run on another processor


def test_stored_shards_merge_with_new_ones(cpu, stored):
    cpu.call("run", "model.yaml", "-o", "new.nc", "--shard", "1/2", *cpu.flags)
    cpu.call("merge", "shard0.nc", "new.nc", "-o", "merged.nc")
    merged = cpu.load("merged.nc")
    assert merged["x_final"][:75].equals(stored["x_final"][:75]) and (merged["cause"] == 0).all()
    assert merged["error_estimate"][75:].equals(cpu.load("new.nc")["error_estimate"])
    assert merged["error_estimate"][:32].notnull().all() == ("error_estimate" in stored)
