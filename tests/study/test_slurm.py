"""A tiny grid through the Slurm profile, on a real one-node Slurm in its own network namespace.

Needs root and Debian's munge, slurmctld, slurmd, slurm-client and iproute2.
"""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from tests.support.checkout import Checkout, write_study

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not os.getenv("WARPFIT_TEST_SLURM"), reason="WARPFIT_TEST_SLURM is not set"),
]

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/completed.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes={host} Default=YES State=UP
"""


@pytest.fixture
def cluster():
    """The prefix that runs a command beside the cluster, and the cluster's folder."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        (folder / "spool").mkdir()
        namespace, config = f"warpfit-{os.getpid()}", folder / "slurm.conf"
        config.write_text(CONFIG.format(host=socket.gethostname().split(".")[0], folder=folder))
        # The job-step plugin drops SLURM_CONF before it calls srun.
        (folder / "srun").write_text(
            f'#!/bin/sh\nSLURM_CONF={config} exec {shutil.which("srun")} "$@"\n'
        )
        (folder / "srun").chmod(0o755)
        subprocess.run(["ip", "netns", "add", namespace], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", namespace])
        # Unlike `ip netns exec`, nsenter leaves /sys as it is, where slurmd looks for cgroups.
        inside = [
            "nsenter",
            f"--net=/run/netns/{namespace}",
            "env",
            f"SLURM_CONF={config}",
            f"PATH={folder}:{os.environ['PATH']}",
        ]
        for step in (
            "ip link set lo up",
            "ip addr add 127.0.0.2/8 dev lo",
            f"mungekey -c -k {folder}/key",
        ):
            subprocess.run([*inside, *step.split()], check=True)
        munge = f"munged -F -f --key-file {folder}/key -S {folder}/munge.socket"
        munge += f" --pid-file {folder}/munge.pid --seed-file {folder}/seed"
        for daemon in (munge, "slurmctld -D", "slurmd -D"):
            process = subprocess.Popen([*inside, *daemon.split()])
            stack.callback(process.wait)
            stack.callback(process.terminate)
            time.sleep(1)
        for _ in range(60):
            if "idle" in subprocess.run([*inside, "sinfo"], capture_output=True, text=True).stdout:
                break
            time.sleep(1)
        else:
            pytest.fail("Slurm did not start")
        yield inside, folder


def test_the_cluster_gives_the_local_metrics(cluster, tmp_path):
    (inside, folder), checkout = cluster, Checkout(tmp_path)
    checkout.run("results/tiny/simulation_fits.csv")
    checkout.run(
        *("results/slurm/simulation_fits.csv", "results/slurm/runtime.csv"),
        *("--profile", "workflow/profiles/slurm", "--config", "results=results/slurm"),
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
        before=inside,
    )
    assert (folder / "completed.txt").read_text().count("JobState=COMPLETED") > 10
    pd.testing.assert_frame_equal(
        checkout.metrics("results/slurm"), checkout.metrics(), check_exact=True
    )


def test_a_users_method_and_application_run_on_the_cluster(cluster, tmp_path_factory):
    (inside, folder), checkout = cluster, Checkout(tmp_path_factory.mktemp("checkout"))
    config = write_study(tmp_path_factory.mktemp("study"), ["mine", "swept"])
    (config.parent / "swept.py").write_text("def move(curves, by):\n    return curves.time + by\n")
    sweep = config.with_name("sweep.yaml")
    sweep.write_text("methods: {swept: {function: 'swept.py:move', sweep: {by: [0, 1]}}}")
    checkout.run(
        *("studies", "--directory", str(config.parent)),
        *("--profile", str(checkout.folder / "workflow/profiles/slurm")),
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
        before=inside,
        configs=[config, sweep],
    )
    assert (folder / "completed.txt").read_text().count("JobState=COMPLETED") >= 12
    for name, metric in (("sizes", "time_error"), ("real", "event")):
        scores = pd.read_csv(config.parent / "my results/studies" / name / "scores.csv")
        own = scores[(scores["method"] == "mine") & (scores["metric"] == metric)]
        assert (own["estimate"].min() > 0, own["failed"].sum()) == (True, 0)
    scores = pd.read_csv(config.parent / "my results/studies/sizes/scores.csv")
    worst = scores.query("metric == 'worst'").groupby("method")["estimate"].mean()
    assert worst["swept[by=0]"] < 0.5 < worst["swept[by=1]"]
