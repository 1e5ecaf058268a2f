"""Files of every format open whole. The expected values are the stored output's own."""

import re
import shutil

import pytest
from harness import ROOT, assert_close

CHECKPOINTED = {1: [*range(16), *range(32, 48)], 2: [*range(30)]}  # the members in each format's stopped run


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
        if variable.dtype.kind == "f":
            assert_close(merged[name], variable.values, 1e-12)
        else:
            assert merged[name].variable.equals(variable), name


def test_checkpoints_resume(cpu, stored):
    done = CHECKPOINTED[stored.attrs["lagswarm_format"]]
    cpu.call("run", "model.yaml", "-o", "stopped.nc", "--resume", *cpu.flags)
    assert f"{len(done)} of 150 members are done" in cpu.messages
    resumed = cpu.load("stopped.nc")
    for name, variable in stored.data_vars.items():
        if variable.dims == ("member",):
            assert resumed[name][done].equals(variable[done]), name
    assert resumed["r"].equals(stored["r"])  # a seed keeps its uniform draws
    assert_close(resumed["x_final"], stored["x_final"].values, 1e-5)  # the rest may have run on another processor


@pytest.mark.parametrize("offset", [0, 8, 16, 24, 32, 40, 48, 70])  # each field of the header
def test_a_damaged_header_costs_only_its_own_members(cpu, stored, offset):
    newest = max(cpu.folder.glob("stopped.nc.parts/*.part"))
    data = bytearray(newest.read_bytes())
    data[offset] ^= 4
    newest.write_bytes(data)
    cpu.call("run", "model.yaml", "-o", "stopped.nc", "--resume", *cpu.flags)
    assert "damaged" in cpu.messages and re.search("1[56] of 150 members are done", cpu.messages)
    assert_close(cpu.load("stopped.nc")["x_final"], stored["x_final"].values, 1e-5)


def test_stored_shards_merge_with_new_ones(cpu, stored):
    cpu.call("run", "model.yaml", "-o", "new.nc", "--shard", "1/2", *cpu.flags)
    cpu.call("merge", "shard0.nc", "new.nc", "-o", "merged.nc")
    merged = cpu.load("merged.nc")
    assert merged["x_final"][:75].equals(stored["x_final"][:75]) and (merged["cause"] == 0).all()
    assert merged["error_estimate"][75:].equals(cpu.load("new.nc")["error_estimate"])
    assert merged["error_estimate"][:32].notnull().all() == ("error_estimate" in stored)
