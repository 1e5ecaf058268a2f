"""Shards, ranks, checkpoints and signals: however a run is split, its results are the same."""

import random
import resource
import shlex
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from harness import BUILD, DECAY, ENVIRONMENT, PEST, ROOT, assert_close, assert_same_members

STUDY = PEST | {
    "time": {"end": 40},
    "ensemble": {"samples": 30000, "seed": 7},
    "output": {"interval": 10, "trajectories": 7},
}
ENDLESS = PEST | {"ensemble": {"samples": 3_000_000}}
MPI = ("mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n")
needs_mpi = pytest.mark.skipif(not (BUILD / "lagswarm-mpi").exists(), reason="needs lagswarm-mpi")


def assert_same_run(whole, split):
    assert set(whole.variables) == set(split.variables)
    assert_same_members(whole, split)
    for name, variable in whole.variables.items():
        if "_ensemble_" in name:
            assert_close(split[name], variable.values, 1e-12)
        elif not name.endswith("_quantile"):
            assert variable.equals(split[name].variable), name
    pools = split["S_final"].values.reshape(split.sizes.get("sweep", 1), -1)  # the last output time is the end
    for finals, bands in zip(pools, split["S_quantile"].values[..., -1].reshape(len(pools), -1), strict=True):
        low, high = (np.quantile(finals, split["quantile"].values + shift) for shift in (-0.005, 0.005))
        assert ((low <= bands) & (bands <= high)).all()


def wait_until(condition, process):
    while process.poll() is None and not condition():
        time.sleep(0.001)


def checkpoints(runner, name="run.nc"):
    return sorted((runner.folder / f"{name}.parts").glob("*.part"))


def start_endless(cpu, *flags):
    process = cpu.start("run", cpu.write(ENDLESS), "-o", "run.nc", *cpu.flags, *flags)
    wait_until(lambda: checkpoints(cpu), process)
    return process


def shards(runner, count):
    for index in range(count):
        runner.call("run", "model.yaml", "-o", f"{index}.nc", "--shard", f"{index}/{count}", "--force", *runner.flags)


def test_three_shards(cpu):
    whole = cpu.run(STUDY)
    shards(cpu, 3)
    cpu.call("merge", "2.nc", "0.nc", "1.nc", "-o", "merged.nc")
    assert_same_run(whole, cpu.load("merged.nc"))


def test_bands_indices_and_analysis_survive_the_split(each):
    study = STUDY | {
        "time": {"end": 5},
        "ensemble": {"samples": 11, "design": "saltelli"},
        "analysis": {"scan": {"tau": [0, 0.2]}},
    }
    whole = each.run(study, parameters=PEST["parameters"] | {"r": "linspace(0.9, 1.1, 8)"})
    shards(each, 3)  # which cut through sweep points and through Saltelli's rows
    each.call("merge", "1.nc", "2.nc", "0.nc", "-o", "merged.nc")
    assert_same_run(whole, each.load("merged.nc"))


def test_more_shards_than_members(cpu):
    whole = cpu.run(STUDY, ensemble={"samples": 2})
    shards(cpu, 3)
    cpu.call("merge", "0.nc", "1.nc", "2.nc", "-o", "merged.nc")
    assert_same_run(whole, cpu.load("merged.nc"))


def test_merge_names_the_wrong_shard(cpu):
    cpu.run(DECAY, parameters={"k": "uniform(0, 1)"}, ensemble={"samples": 9})
    shards(cpu, 3)
    shutil.copy(cpu.folder / "1.nc", cpu.folder / "twin.nc")
    cpu.call("run", "model.yaml", "-o", "foreign.nc", "--shard", "2/3", "--set", "ensemble.seed=5", *cpu.flags)
    for files, cause in (
        ("0 2", "missing shard 1/3"),
        ("0 1 2 twin", "twin.nc"),
        ("0 1 foreign", "foreign.nc"),
        ("0 1 out", "out.nc is a whole output"),
    ):
        cpu.call("merge", *(f"{name}.nc" for name in files.split()), "-o", "merged.nc", status=2)
        assert cause in cpu.messages and not (cpu.folder / "merged.nc").exists()


@needs_mpi
def test_three_ranks(cpu):
    whole = cpu.run(STUDY)
    for _ in range(2):  # the second finds the output complete
        cpu.call(
            "run", "model.yaml", "-o", "ranks.nc", "--resume", *cpu.flags, launcher=(*MPI, "3", BUILD / "lagswarm-mpi")
        )
        assert cpu.printed.count("30000 members") == 1
    assert_same_run(whole, cpu.load("ranks.nc"))


@needs_mpi
def test_a_failing_rank_ends_the_job(cpu):
    words = [BUILD / "lagswarm-mpi", "run", cpu.write(ENDLESS), "-o", "run.nc", *cpu.flags]
    cpu.call(*words, launcher=(*MPI, "1", *words, ":", "-n", "1", "env", "LAGSWARM_CC=/bin/false"), status=1)
    assert "rank 1: the compiler" in cpu.messages and not (cpu.folder / "run.nc").exists()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_killed_at_random_moments(cpu, seed):
    whole, generator = cpu.run(STUDY), random.Random(seed)
    draft = cpu.folder / "run.nc.parts/output.draft"
    # The first kills fall among the batches. The last waits for the final batch, as the output is being finished.
    for moment in (
        lambda: len(checkpoints(cpu)) >= 2,
        draft.exists,
        lambda: any(int(path.stem) > 29900 for path in checkpoints(cpu)),
    ):
        with cpu.start(
            "run", "model.yaml", "-o", "run.nc", "--resume", "--threads", generator.randint(1, 3), *cpu.flags
        ) as process:
            wait_until(moment, process)
            time.sleep(generator.uniform(0, 0.004))
            process.kill()
        if (cpu.folder / "run.nc").exists():
            assert_same_run(whole, cpu.load("run.nc"))
    cpu.call("run", "model.yaml", "-o", "run.nc", "--resume", *cpu.flags)
    assert_same_run(whole, cpu.load("run.nc"))
    assert not (cpu.folder / "run.nc.parts").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_prints_the_command_that_resumes(cpu, number):
    with start_endless(cpu, "--set", "title=it's here") as process:
        process.send_signal(number)
        messages = process.communicate()[1]
    assert process.returncode == 128 + number and checkpoints(cpu) and not (cpu.folder / "run.nc").exists()
    assert shlex.split(messages.splitlines()[-1]) == [*map(str, process.args), "--resume"]


def test_checkpoints_are_guarded(cpu):
    with start_endless(cpu) as process:
        cpu.call("run", "model.yaml", "-o", "run.nc", "--force", *cpu.flags, status=2)
        assert "another run" in cpu.messages
        process.kill()
    kept = checkpoints(cpu)
    for flags, cause in (
        ([], "--resume"),
        (["--resume", "--set", "ensemble.seed=1"], "has changed"),
        (["--resume", "--set", "parameters.r=2"], "has changed"),
    ):
        cpu.call("run", "model.yaml", "-o", "run.nc", *cpu.flags, *flags, status=2)
        assert cause in cpu.messages and checkpoints(cpu) == kept
    cpu.call("run", "pest", "-o", "run.nc", "--force", *cpu.flags)
    assert cpu.load("run.nc").sizes["member"] == 1


def test_a_damaged_checkpoint_is_run_again(cpu):
    study = STUDY | {"time": {"end": 400}}
    whole = cpu.run(study)
    with cpu.start("run", "model.yaml", "-o", "run.nc", *cpu.flags) as process:
        wait_until(lambda: len(checkpoints(cpu)) > 1, process)
        process.kill()
    with checkpoints(cpu)[0].open("r+b") as file:
        file.seek(500)
        file.write(b"damage")
    cpu.call("run", "model.yaml", "-o", "run.nc", "--resume", *cpu.flags)
    assert "is damaged" in cpu.messages
    assert_same_run(whole, cpu.load("run.nc"))


def test_an_existing_output_is_safe(cpu):
    cpu.write("k\n1\n", "draws.csv")
    cpu.run(DECAY, ensemble={"table": "draws.csv"})
    before = (cpu.folder / "out.nc").read_bytes()
    cpu.call("run", "model.yaml", "-o", "out.nc", status=2)
    cpu.call("run", "model.yaml", "-o", "out.nc", "--resume")
    assert "already complete" in cpu.messages
    cpu.write("k\n2\n", "draws.csv")
    cpu.call("run", "model.yaml", "-o", "out.nc", "--resume", status=2)
    cpu.call("run", "model.yaml", "-o", "draws.csv", "--force", status=2)
    with cpu.start("run", cpu.write(ENDLESS), "-o", "out.nc", "--force", *cpu.flags) as process:
        wait_until(lambda: checkpoints(cpu, "out.nc"), process)
        process.kill()
    assert (cpu.folder / "out.nc").read_bytes() == before


def test_no_room_for_the_output(cpu):
    whole = cpu.run(STUDY)
    cpu.call(
        "run",
        "model.yaml",
        "-o",
        "run.nc",
        *cpu.flags,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert "cannot write run.nc" in cpu.messages and not (cpu.folder / "run.nc").exists()
    cpu.call("run", "model.yaml", "-o", "run.nc", "--resume", *cpu.flags)
    assert_same_run(whole, cpu.load("run.nc"))


def test_writes_that_fail_in_mid_run_leave_it_resumable(cpu):
    with start_endless(cpu) as process:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (10**4, 10**4))
        messages = process.communicate()[1]
    assert process.returncode == 1 and "cannot write" in messages and "--resume" in messages
    assert checkpoints(cpu) and not (cpu.folder / "run.nc").exists()


def test_a_node_without_a_compiler_uses_the_cache(cpu):
    cpu.environment = {"LAGSWARM_CACHE": str(cpu.folder / "cache"), "LAGSWARM_CC": "/nowhere"}
    cpu.call("run", cpu.write(DECAY), *cpu.flags, status=1)
    assert "lagswarm prepare" in cpu.messages
    del cpu.environment["LAGSWARM_CC"]
    racers = [cpu.start("prepare", "model.yaml", *cpu.flags) for _ in range(6)]
    assert [(racer.communicate(), racer.returncode)[1] for racer in racers] == [0] * 6
    (entry,) = (cpu.folder / "cache").iterdir()
    cpu.environment["LAGSWARM_CC"] = "/nowhere"
    assert_close(cpu.run(DECAY, "--set", "parameters.k=2")["y_final"], np.exp(-2), 1e-6)
    entry.write_bytes(entry.read_bytes()[:5000])
    del cpu.environment["LAGSWARM_CC"]
    assert_close(cpu.run(DECAY)["y_final"], np.exp(-1), 1e-6)  # the damaged entry is made again


def test_the_job_array_script(cpu):
    """With an sbatch of our own, which runs each task at once."""
    cpu.write(
        '#!/bin/bash\nlast=0\nwhile [[ $1 == --* ]]; do [[ $1 == --array=* ]] && last=${1##*-}; shift; done\nfor i in $(seq 0 $last); do SLURM_ARRAY_TASK_ID=$i bash "$@" >&2 || exit; done\necho 1\n',
        "bin/sbatch",
    )
    (cpu.folder / "bin/sbatch").chmod(0o755)
    whole = cpu.run(STUDY, "--backend", "auto", ensemble={"samples": 50})
    environment = ENVIRONMENT | {"PATH": f"{cpu.folder}/bin:{BUILD}:{ENVIRONMENT['PATH']}"}
    subprocess.run(
        [ROOT / "tools/slurm/submit_array.sh", "model.yaml", "array.nc", "3"],
        cwd=cpu.folder,
        env=environment,
        check=True,
        capture_output=True,
    )
    assert_same_run(whole, cpu.load("array.nc"))
