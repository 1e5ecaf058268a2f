"""Shards, ranks, checkpoints and signals: however a run is split, its results are the same."""

import contextlib
import os
import random
import re
import resource
import shlex
import shutil
import signal
import subprocess
import time

import netCDF4
import numpy as np
import pytest
from harness import BUILD, DECAY, ENVIRONMENT, MPI, PEST, ROOT, assert_close, assert_same_members

STUDY = PEST | {
    "time": {"end": 40},
    "ensemble": {"samples": 30000, "seed": 7},
    "output": {"interval": 10, "trajectories": 7},
}
ENDLESS = PEST | {"ensemble": {"samples": 3_000_000}}
needs_mpi = pytest.mark.skipif(not (BUILD / "lagswarm-mpi").exists(), reason="needs lagswarm-mpi")


def assert_same_run(whole, split):
    assert set(whole.variables) == set(split.variables)
    assert_same_members(whole, split)
    assert whole["status_count"].sum() == whole.attrs["lagswarm_members"]
    for name, variable in whole.variables.items():
        if "_ensemble_" in name or "_sobol_" in name:
            assert_close(split[name], variable.values, 1e-12)
        elif not name.endswith("_quantile"):
            assert variable.equals(split[name].variable), name
    if split.sizes.get("member") != split.attrs["lagswarm_members"]:
        assert_close(split["S_final_quantile"], whole["S_final_quantile"].values, 0.01)
        return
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


@pytest.mark.parametrize("rows", [30000, 2, 0])
def test_three_shards(cpu, rows):
    whole = cpu.run(STUDY, output=STUDY["output"] | {"members": rows})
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


def test_a_damaged_shard_is_refused(cpu):
    whole = cpu.run(STUDY, ensemble={"samples": 3000})
    shards(cpu, 2)
    sound, refused = (cpu.folder / "1.nc").read_bytes(), 0
    for start in range(0, len(sound) - 4096, len(sound) // 12):
        (cpu.folder / "1.nc").write_bytes(sound[:start] + bytes(4096) + sound[start + 4096 :])
        with cpu.start("merge", "0.nc", "1.nc", "-o", "merged.nc", "--force") as process:
            messages = process.communicate()[1]
        refused += process.returncode == 2 and "1.nc" in messages
        if process.returncode != 2:  # the bytes were zeros, or unused
            assert_same_run(whole, cpu.load("merged.nc"))
    assert refused >= 8


def test_mixed_sources_are_recorded(standin, cpu):
    cpu.write(STUDY | {"time": {"end": 2}, "ensemble": {"samples": 60}})
    for index, runner in enumerate((cpu, standin)):
        runner.call("run", "model.yaml", "-o", f"{index}.nc", "--shard", f"{index}/2", *runner.flags)
    cpu.call("merge", "0.nc", "1.nc", "-o", "merged.nc")
    version, attributes = cpu.call("--version").strip(), cpu.load("merged.nc").attrs
    assert attributes["sources"].splitlines() == [f"{version} on cpu", f"{version} on cuda"]
    assert attributes["backend"] == "cpu, cuda" and attributes["source"] == version


def sized_for(runner, study):
    """The stand-in is slow, so it gets a shorter run."""
    return study | {"time": {"end": 0.5}, "ensemble": {"samples": 12000}} if runner.environment else study


@needs_mpi
@pytest.mark.parametrize("sweep", [1, [0.9, 1, 1.1]], ids=["plain", "swept"])
def test_three_ranks(each, sweep):
    whole = each.run(sized_for(each, STUDY), parameters=PEST["parameters"] | {"r": sweep})
    launcher = (*MPI, "3", BUILD / "lagswarm-mpi")
    for _ in range(2):  # the second finds the output complete
        each.call("run", "model.yaml", "-o", "ranks.nc", "--resume", *each.flags, launcher=launcher)
        assert each.printed.count(f"{whole.sizes['member']} members, on") == 1
    assert_same_run(whole, each.load("ranks.nc"))


@needs_mpi
def test_a_failing_rank_ends_the_job(cpu):
    words = [BUILD / "lagswarm-mpi", "run", cpu.write(ENDLESS), "-o", "run.nc", *cpu.flags]
    broken = ("env", "LAGSWARM_CC=/bin/false", "LAGSWARM_CACHE=empty")
    cpu.call(*words, launcher=(*MPI, "1", *words, ":", "-n", "1", *broken), status=1)
    assert "rank 1: the compiler" in cpu.messages and not (cpu.folder / "run.nc").exists()


@needs_mpi
def test_tasks_that_think_they_are_alone_are_refused(cpu):
    cpu.environment = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}
    cpu.call("run", "pest", "-o", "run.nc", launcher=[BUILD / "lagswarm-mpi"], status=2)
    assert (
        "each thinks that it is alone" in cpu.messages
        and "--mpi=pmix" in cpu.messages
        and not list(cpu.folder.iterdir())
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_killed_at_random_moments(each, seed):
    if "LD_LIBRARY_PATH" in each.environment and seed > 1:
        pytest.skip("the stand-in is slow")
    sweep = {1: 1, 2: [0.9, 1, 1.1], 3: "linspace(0.9, 1.1, 300)"}[seed]
    study = STUDY | {"time": {"end": 150}, "ensemble": {"samples": {1: 30000, 2: 10000, 3: 100}[seed]}}
    whole = each.run(sized_for(each, study), parameters=PEST["parameters"] | {"r": sweep})
    generator, total = random.Random(seed), whole.sizes["member"]
    for share in (0, 0.3, 0.6):  # the checkpoints are named for the members that they have counted
        threads = generator.randint(1, 3)
        with each.start("run", "model.yaml", "-o", "run.nc", "--resume", "--threads", threads, *each.flags) as process:
            wait_until(lambda share=share: any(int(path.stem) > share * total for path in checkpoints(each)), process)
            time.sleep(generator.uniform(0, 0.02))
            process.kill()
        assert len(checkpoints(each)) <= 2
    each.call("run", "model.yaml", "-o", "run.nc", "--resume", *each.flags)
    assert_same_run(whole, each.load("run.nc"))
    assert "damaged" not in each.messages and not (each.folder / "run.nc.parts").exists()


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


def overwrite(path, place, damage):
    with path.open("r+b") as file:
        file.seek(place)
        file.write(damage)


def spoil_a_value(folder, name):
    with netCDF4.Dataset(folder / "output.draft", "a") as draft:
        draft[name][0] = 7


DAMAGES = {
    "values": lambda folder, newest: overwrite(newest, 500, b"damage"),
    "version": lambda folder, newest: overwrite(newest, 8, b"\1"),
    "fingerprint": lambda folder, newest: overwrite(newest, 50, b"x"),
    "cut_short": lambda folder, newest: os.truncate(newest, 1000),
    "a_row": lambda folder, newest: spoil_a_value(folder, "S_mean"),
    "a_figure": lambda folder, newest: spoil_a_value(folder, "S_mean_ensemble_mean"),
    "the_draft": lambda folder, newest: overwrite(folder / "output.draft", 0, bytes(4096)),
}


@pytest.mark.slow
def test_what_damage_has_lost_is_run_again(cpu):
    study = STUDY | {
        "time": {"end": 300},
        "ensemble": {"samples": 1500},
        "output": {"interval": 100, "trajectories": 7},
    }
    whole = cpu.run(study, parameters=PEST["parameters"] | {"r": "linspace(0.9, 1.1, 16)"})
    with cpu.start("run", "model.yaml", "-o", "stopped.nc", "--threads", "1", *cpu.flags) as process:
        wait_until(
            lambda: len(checkpoints(cpu, "stopped.nc")) > 1 and int(checkpoints(cpu, "stopped.nc")[-1].stem) > 3000,
            process,
        )
        process.terminate()
    for name, damage in DAMAGES.items():
        folder = shutil.copytree(cpu.folder / "stopped.nc.parts", cpu.folder / f"{name}.nc.parts")
        damage(folder, checkpoints(cpu, f"{name}.nc")[-1])
        cpu.call("run", "model.yaml", "-o", f"{name}.nc", "--resume", *cpu.flags)
        assert "is damaged" in cpu.messages and ("resuming" in cpu.messages) == (name != "the_draft"), name
        assert_same_run(whole, cpu.load(f"{name}.nc"))


def test_checkpoints_keep_to_what_check_says(cpu):
    cpu.write(PEST | {"time": {"end": 50}, "ensemble": {"samples": 100_000}, "output": {"interval": 0.1}})
    stated = re.search(r"about ([\d.]+) MB, and at most ([\d.]+) MB more", cpu.call("check", "model.yaml", *cpu.flags))
    peak = 0
    with cpu.start("run", "model.yaml", "-o", "run.nc", *cpu.flags) as process:
        while process.poll() is None:
            with contextlib.suppress(FileNotFoundError):
                peak = max(peak, sum(path.stat().st_size for path in (cpu.folder / "run.nc.parts").iterdir()))
            time.sleep(0.005)
    size = (cpu.folder / "run.nc").stat().st_size
    assert size / 1e6 == pytest.approx(float(stated[1]), rel=0.02)
    assert size < peak <= min(1.01e6 * (float(stated[1]) + float(stated[2])), 4 * size)


@pytest.mark.unsanitized
def test_a_file_system_without_locks(cpu):
    """The error is NFS's. It meets HDF5's own lock too."""
    cpu.write("#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }\n", "nolock.c")
    subprocess.run(["cc", "-shared", "-fPIC", "nolock.c", "-o", "nolock.so"], cwd=cpu.folder, check=True)
    cpu.environment = {"LD_PRELOAD": str(cpu.folder / "nolock.so"), "HDF5_USE_FILE_LOCKING": None}
    assert_close(cpu.run(DECAY)["y_final"], np.exp(-1), 1e-6)
    assert "has no locks" in cpu.messages and "y_final" in cpu.call("summary", "out.nc")
    cpu.call("run", "model.yaml", "-o", "out.nc", "--resume")
    assert "already complete" in cpu.messages
    cpu.environment["HDF5_USE_FILE_LOCKING"] = "TRUE"
    cpu.call("run", "model.yaml", "-o", "out.nc", "--resume", status=2)
    assert "cannot read out.nc" in cpu.messages and "--force" not in cpu.messages


def test_force_replaces_the_target_of_a_link(cpu):
    (cpu.folder / "store").mkdir()
    (cpu.folder / "out.nc").symlink_to("store/real.nc")
    for k in (1, 2):  # the first finds the link dangling
        assert cpu.run(DECAY, parameters={"k": k})["k"] == k == cpu.load("store/real.nc")["k"]
    assert (cpu.folder / "out.nc").is_symlink() and os.listdir(cpu.folder / "store") == ["real.nc"]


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
    entries = list((cpu.folder / "cache").iterdir())
    assert len(entries) == 2  # the explicit method's, and the implicit one's
    cpu.environment["LAGSWARM_CC"] = "/nowhere"
    assert_close(cpu.run(DECAY, "--set", "parameters.k=2")["y_final"], np.exp(-2), 1e-6)
    assert cpu.run(DECAY, history={"y": "uniform(1, 2)"})["y_final"] > np.exp(-1)
    cpu.environment["LAGSWARM_CC"] = "/bin/false"
    assert_close(cpu.run(DECAY, history={"y": 3})["y_final"], 3 * np.exp(-1), 1e-6)
    assert "the compiler does not work" in cpu.messages
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:5000])
    del cpu.environment["LAGSWARM_CC"]
    assert_close(cpu.run(DECAY)["y_final"], np.exp(-1), 1e-6)  # the damaged entry is made again


def test_a_cache_that_others_control_is_not_used(cpu):
    cache = cpu.folder / "cache"
    cache.mkdir()
    cache.chmod(0o777)
    cpu.environment = {"LAGSWARM_CACHE": str(cache)}
    cpu.call("prepare", cpu.write(DECAY), *cpu.flags)
    assert "others can write to" in cpu.messages and not list(cache.iterdir())
    if os.geteuid() == 0:
        cache.chmod(0o755)
        os.chown(cache, 12345, -1)
        cpu.call("prepare", "model.yaml", *cpu.flags)
        assert "belongs to another user (uid 12345)" in cpu.messages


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
