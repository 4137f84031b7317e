"""A real one-node Slurm, in a network namespace that has nothing but loopback."""

import contextlib
import os
import shlex
import signal
import socket
import subprocess
import time
from pathlib import Path

CONFIG = """\
ClusterName=neflow
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge/socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=ALL Default=YES MaxTime=240 State=UP
"""


def _call(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=60).stdout


def _wait_for(condition, what):
    for _ in range(60):
        if condition():
            return
        time.sleep(0.5)
    raise TimeoutError(what)


def _stop_everything_in(namespace):
    def is_empty_after(signal_number):
        processes = _call("ip", "netns", "pids", namespace).split()
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(process), signal_number)
        return not processes

    is_empty_after(signal.SIGTERM)
    time.sleep(2)
    _wait_for(lambda: is_empty_after(signal.SIGKILL), "Slurm did not stop")
    _call("ip", "netns", "delete", namespace)


@contextlib.contextmanager
def slurm_cluster(folder: Path):
    """Yields the words that run a command inside the cluster's namespace."""
    folder.chmod(0o755)
    for name in ("etc", "state", "spool", "munge"):
        (folder / name).mkdir(mode=0o755)
    config, munge = folder / "etc/slurm.conf", folder / "munge"
    config.write_text(CONFIG.format(host=socket.gethostname().split(".")[0], folder=folder))
    namespace = f"neflow{os.getpid()}"
    inside = ["nsenter", f"--net=/run/netns/{namespace}", "env", f"SLURM_CONF={config}"]
    _call("ip", "netns", "add", namespace)
    try:
        _call("ip", "-n", namespace, "link", "set", "lo", "up")
        # With 127.0.0.1 alone, Slurm cannot resolve any address.
        _call("ip", "-n", namespace, "addr", "add", "127.0.0.2/8", "dev", "lo")
        _call("mungekey", "--create", f"--keyfile={munge}/key")
        files = [f"--{kind}-file={munge}/{kind}" for kind in ("key", "pid", "log", "seed")]
        _call(*inside, "munged", f"--socket={munge}/socket", *files)
        _call(*inside, "slurmctld")
        # Job steps lose SLURM_CONF and look in /etc/slurm; this mount is private to slurmd.
        start = f"mount --bind {shlex.quote(str(config.parent))} /etc/slurm && exec slurmd"
        _call(*inside, "unshare", "--mount", "sh", "-c", start)
        _wait_for(lambda: _call(*inside, "sinfo", "-ho", "%t").strip() == "idle", "no idle node")
        yield inside
    finally:
        _stop_everything_in(namespace)
