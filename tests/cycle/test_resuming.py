"""A run that is stopped, killed, starved of disk or extended gives the bits of one that is not."""

import random
import shutil
import signal
import time

import numpy as np
import pytest
import xarray as xr

import ldas
from ldas.experiment import checkpoint, folder

FIRST_PART = {"start": "2016-05-26", "end": "2016-06-02"}
# What depends on the period is tied to the first part.
TIED = {"spinup_years": 0} | {f"{name}.period": FIRST_PART for name in ("scaling", "climatology")}
TIED |= {"calibration": None}


@pytest.fixture
def start(forkserver, tmp_path_factory):
    """Starts `ldas run` in a process. Returns it, and the file that its errors go to."""

    def started(config, out, *options, before=""):
        said = tmp_path_factory.mktemp("process") / "errors.txt"
        script = f"""
import os, sys
from ldas.cli import main
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
os.dup2(os.open({str(said)!r}, os.O_WRONLY | os.O_CREAT), 2)
sys.argv = {["ldas", "run", str(config), "--out", str(out), *options]}
{before}
main()
"""
        process = forkserver.Process(target=exec, args=(script, {}), daemon=True)
        process.start()
        return process, said

    return started


def wait_for(process, condition):
    while process.is_alive() and not condition():
        time.sleep(0.002)


def test_sigkill_at_random_moments(start, small, undisturbed, assert_same_bits, tmp_path):
    moments = random.Random(0)
    for stage in ("spin_up_truth", "truth", "open_loop", "assimilation", "smoother"):
        process, _ = start(small, tmp_path, "--set", "checkpoint_seconds=0.01")
        wait_for(process, (tmp_path / stage / "checkpoints").exists)
        time.sleep(moments.uniform(0, 0.15))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL and not (tmp_path / "report.html").exists()
    ldas.run(small, tmp_path)
    assert_same_bits(tmp_path, undisturbed)
    assert not list(tmp_path.glob("*/.*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_at_the_end_of_the_day(
    small, undisturbed, assert_same_bits, all_but_the_assimilation, day_by_day, number
):
    def progress(stage, done, total):
        days.append((stage, done))
        if (stage, done) == ("assimilation", 3):
            signal.raise_signal(number)

    out = all_but_the_assimilation
    days, handler = [], signal.getsignal(number)
    with pytest.raises(KeyboardInterrupt):
        day_by_day(small, out, progress=progress)
    assert days[-1] == ("assimilation", 4) and signal.getsignal(number) == handler
    days.clear()
    day_by_day(small, out, progress=progress)
    assert days[0] == ("assimilation", 5)
    assert_same_bits(out, undisturbed)


def test_a_second_process_is_kept_out_and_sigterm_is_no_crash(start, small, tmp_path):
    process, errors = start(small, tmp_path, "--set", "period.end=2019-12-31")
    wait_for(process, (tmp_path / "spin_up_truth").exists)
    with pytest.raises(ldas.InputError, match="another ldas is running"):
        ldas.run(small, tmp_path, overrides={"period.end": "2019-12-31"})
    process.terminate()
    process.join()
    said = errors.read_text()
    assert process.exitcode == 1 and "Stopped." in said and "Traceback" not in said
    with folder.locked(tmp_path):
        pass


@pytest.fixture(scope="module")
def in_one_part(small):
    return ldas.run(small, small.parent / "one part", overrides=TIED).directory


@pytest.fixture(scope="module")
def first_part(small, day_by_day):
    """With checkpoints of its last two days."""
    return day_by_day(
        small, small.parent / "first part", saved=7, overrides=TIED | {"period": FIRST_PART}
    ).directory


def test_two_parts(small, first_part, in_one_part, assert_same_bits, day_by_day, tmp_path):
    out, days = shutil.copytree(first_part, tmp_path / "out"), []
    scaling = (out / "scaling.nc").stat().st_mtime_ns
    result = day_by_day(small, out, overrides=TIED, progress=lambda stage, done, total: days.append(done))
    assert days[:4] == [9, 10, 11, 12] and (out / "scaling.nc").stat().st_mtime_ns == scaling
    assert any("extended beyond 2016-06-02" in note for note in result.notes)
    assert_same_bits(out, in_one_part)
    with pytest.raises(ldas.InputError, match=r"another `period\.end`"):
        ldas.run(small, out, overrides=TIED | {"period": FIRST_PART})


def test_a_large_state_is_saved_in_several_parts(
    small, undisturbed, assert_same_bits, all_but_the_assimilation, monkeypatch, day_by_day
):
    def progress(stage, done, total):
        days.append(done)
        if (stage, done) == ("assimilation", 3):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(checkpoint, "COLUMNS_PER_PART", 300)
    out, days = all_but_the_assimilation, []
    with pytest.raises(KeyboardInterrupt):
        day_by_day(small, out, progress=progress)
    assert len(list(out.glob("assimilation/checkpoints/4/*.npz"))) > 3
    days.clear()
    day_by_day(small, out, progress=progress)
    assert days[0] == 5
    assert_same_bits(out, undisturbed)


def test_a_damaged_checkpoint_gives_way_to_the_one_before(
    small, first_part, in_one_part, assert_same_bits, tmp_path
):
    out = shutil.copytree(first_part, tmp_path / "out")
    harms = {"assimilation": "flip", "smoother": "cut", "open_loop": "record"}
    for run, harm in harms.items():
        path = out / run / "checkpoints/8" / ("checkpoint.json" if harm == "record" else "tile_0.npz")
        data = bytearray(path.read_bytes())
        data[len(data) // 4] ^= 1
        path.write_bytes(data if harm == "flip" else data[: len(data) // 2])
    notes = ldas.run(small, out, overrides=TIED).notes
    for run in harms:
        assert sum(f"{run}/checkpoints/8.damaged is damaged" in note for note in notes) == 1
    assert_same_bits(out, in_one_part)


def test_with_no_sound_checkpoint_the_output_is_left_alone(small, first_part, tmp_path):
    out = shutil.copytree(first_part, tmp_path / "out")
    for path in out.glob("truth/checkpoints/*/*.npz"):
        with path.open("wb") as file:
            np.savez(file, cell=np.array([{}], object))  # a pickle, which is never loaded
    with pytest.raises(ldas.InputError, match=r"cannot be extended.*2016-06-02 is unharmed"):
        ldas.run(small, out, overrides=TIED)
    xr.testing.assert_identical(*(ldas.open_output(one, "truth") for one in (out, first_part)))


def test_a_write_that_fails_harms_nothing(start, small, first_part, in_one_part, assert_same_bits, tmp_path):
    out = shutil.copytree(first_part, tmp_path / "out")
    options = [f"--set={key}={'null' if value is None else value}" for key, value in TIED.items()]
    before = ldas.open_output(first_part, "assimilation").load()
    for limit in (100_000, 700_000):
        no_room = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
        process, errors = start(small, out, *options, before=no_room)
        process.join()
        said = errors.read_text()
        assert process.exitcode == 1 and str(out) in said and "Traceback" not in said
        xr.testing.assert_identical(ldas.open_output(out, "assimilation"), before)
    ldas.run(small, out, overrides=TIED)
    assert_same_bits(out, in_one_part)
