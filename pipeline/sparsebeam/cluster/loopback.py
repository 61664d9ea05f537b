"""Refusing to listen on a loopback address when jobs on other hosts would have to reach it."""

import ipaddress
import socket
from collections.abc import Sequence

from sparsebeam.cluster.slurm_commands import run_command
from sparsebeam.errors import InputError

_LOOPBACK_INTERFACES = ("lo", "lo0")


def require_reachable(interface: str | None, nodes: Sequence[str]) -> None:
    """Raise InputError if the driver would listen on loopback, and jobs may run on other hosts.

    `nodes` are the options with which sinfo lists the nodes that a job could get. If sinfo cannot
    say, the run goes ahead.
    """
    host = socket.gethostname()
    on_loopback = (interface in _LOOPBACK_INTERFACES) if interface else _is_loopback(host)
    if not on_loopback:
        return
    command = ["sinfo", "--noheader", "--Node", "--format=%P|%n|%o", *nodes]
    rows = [line.split("|") for line in run_command(command, limit=10).stdout.split()]
    chosen = any(option.startswith(("--partition", "--nodes")) for option in nodes)
    for partition, name, address in (row for row in rows if len(row) == 3):
        is_here = name.partition(".")[0] == host.partition(".")[0]
        may_get_a_job = chosen or partition.endswith("*")  # sinfo stars the default partition
        if may_get_a_job and not (is_here or _is_loopback(address)):
            cause = f"cluster.interface={interface} is" if interface else f"The name {host} gives"
            others = [each for _, each in socket.if_nameindex() if each not in _LOOPBACK_INTERFACES]
            raise InputError(
                f"{cause} a loopback address, at which jobs on {name} cannot reach the driver. "
                "Set cluster.interface to this host's interface on the nodes' network. It has: "
                f"{', '.join(others) or 'no other'}."
            )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(socket.gethostbyname(host)).is_loopback
    except (OSError, ValueError):
        return False
